package scf

import "math"

// The self-consistent cycle among the atoms' orbitals ends when no level near the frontier moves by more than settledLevel, in hartree.
const (
	settledLevel = 2e-3
	atomicCycles = 20
)

// EquilibrateAtomicLevels is FindAtomicLevels for their own smeared density, whose operator it leaves in the system.
// counts are the orbitals that each spin may fill. It reports whether the levels settled.
func EquilibrateAtomicLevels(m *Model[float32], counts []int, moments []float64, seed int) (settled bool, err error) {
	problem, err := fromFreeAtoms(m, moments, seed)
	if err != nil {
		return false, err
	}
	mixer := m.NewMixer()
	for calm, cycle := 0, 0; cycle < atomicCycles; cycle++ {
		before := m.Atomic
		m.MeasureDensity(&m.State, m.FirstGuess(counts))
		m.Update()
		mixer.Mix()
		problem.solveAll()
		if calm++; furthestShift(before, m.Atomic, counts) > settledLevel {
			calm = 0
		}
		if calm == 2 { // one short step may be chance
			return true, nil
		}
	}
	return false, nil
}

// furthestShift is that of any of the lowest levels.
func furthestShift(before, after []AtomicLevels, counts []int) (shift float64) {
	for spin, count := range counts {
		for n, level := range before[spin].Levels[:min(count, len(before[spin].Levels))] {
			shift = max(shift, math.Abs(after[spin].Levels[n]-level))
		}
	}
	return shift
}
