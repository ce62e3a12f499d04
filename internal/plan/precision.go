package plan

import (
	"math"

	"ksdft/internal/input"
)

// Need is what the caller will use a solution for. The zero value is the job's energy.
type Need struct {
	// EnergyError, unless 0, says that only the energy is wanted, within so many hartree.
	EnergyError float64
	// IsStart says that the solution only starts another functional's, for which a wide gap needs far less.
	IsStart bool
	Forces  bool
	// ForceError, unless 0, is an error in the forces that will do, in hartree/bohr.
	ForceError float64
	// Strict makes ForceError hold even where the preset would allow more.
	Strict bool
}

// Frontier is what the first guess shows of the levels around the gap.
type Frontier int

// The kinds of frontier.
const (
	WideGap Frontier = iota
	// SmallGap lets a residual hide more energy.
	SmallGap
	// FreeShell is a partly filled p or π shell of an atom or a linear molecule. By symmetry its energy is
	// the same however it is rotated, so a tighter tolerance would only chase the grid's own preference.
	FreeShell
)

// Precision is what a job says about the precision of its solves.
type Precision struct {
	// Given is the user's tolerance, or 0. Preset is the accuracy level's, for a wide gap.
	Given, Preset float64
	// Quick, unless 0, replaces Preset for forces that have no error of their own to meet. Energy is the preset of an energy alone.
	Quick, Energy float64
	// Dragged says that forces are corrected for the residual.
	Dragged bool
	// Differenced says that forces at the preset go into a Hessian, where the round-off of single precision would be several cm⁻¹.
	Differenced bool
	// Floor is the residual down to which single precision serves. It is 0 for the paper's methods, which do not use it.
	Floor float64
	// Smearing is kT.
	Smearing float64
	Atoms    int
	// Patient says that slow progress is no reason to stop: at accuracy fine, and for the paper's methods.
	Patient bool
	// Lagged and Staggered are the functional's: it has exact exchange or VV10, and it is summed over two lattices.
	Lagged, Staggered bool
	GivenSpacing      bool
}

// Standing is where a solve is as a minimisation begins.
type Standing struct {
	Frontier Frontier
	// Residual is that of the orbitals, or +∞ if it is not known.
	Residual float64
	// Cold says that they are a first guess, or the parent functional's.
	Cold bool
	// FellBack says that the solve has settled for Stages.Fallback.
	FellBack bool
}

// Stages are the residuals at which a minimisation changes its arithmetic, and ends.
type Stages struct {
	// Coarse, unless 0, is the residual down to which a meta-GGA does without its staggered lattice.
	Coarse float64
	// Single, unless 0, is the residual down to which it runs in single precision.
	Single float64
	// Gain, unless 0, is how little the last step in single precision must promise. It stands for a tolerance below the floor.
	Gain float64
	// Double is what follows that.
	Double    DoubleStage
	Tolerance float64
	// Fallback, unless 0, will do after FlatIterations. In a partly filled degenerate shell the orbitals
	// rotate almost freely, held only by the grid, and the last of the residual takes hundreds of iterations.
	Fallback float64
	// RoundOff is what the energy may have, with EvaluateIfLarge: what its own tolerance would leave.
	RoundOff float64
}

// DoubleStage is the work in double precision. A single-precision stage that fails is always followed by Minimise.
type DoubleStage int

// The choices, from the most work to the least.
const (
	Minimise DoubleStage = iota
	// Evaluate finds the energy once.
	Evaluate
	// EvaluateIfLarge does that only if the energy's round-off could show beside what the tolerance leaves.
	EvaluateIfLarge
)

const (
	// FlatIterations is when Stages.Fallback starts to count: twice what forces take with a wide gap.
	FlatIterations = 40
	flatResidual   = 1e-3
	// startSlack leaves a third of the residual that a change of functional brings.
	startSlack = 5
	// gainReach is how far below the floor a tolerance may lie, for a step's gain to stand for it.
	// The root of that gain is gainPerResidual times the residual that the step leaves.
	gainReach       = 10
	gainPerResidual = 2
	// SingleAim is the share of the tolerance that single precision aims at, so that its round-off costs no step in double.
	SingleAim = 0.97
	// coarseResidual, per √atom, is more than the staggered lattice changes the residual by.
	coarseResidual = 4e-3
	// singleLevelNoise, over kT, is the residual that the levels' round-off leaves through the occupations. It is in hartree².
	singleLevelNoise = 4e-6
	// SingleRoundOff is the largest relative error of an energy in single precision.
	SingleRoundOff = 1e-7
)

// Stages decides how precisely a ground state is minimised, and in which arithmetic.
func (p Precision) Stages(need Need, standing Standing) (s Stages) {
	s.Tolerance, s.Fallback = p.tolerance(need, standing.Frontier)
	if standing.FellBack {
		s.Tolerance, s.Fallback = s.Fallback, 0
	}
	if p.Staggered && standing.Cold && (p.Lagged || p.Floor > 0 && p.Smearing == 0) {
		s.Coarse = coarseResidual * math.Sqrt(float64(p.Atoms))
	}
	// Twice the floor is so far above it that round-off changes a residual by less than SingleAim allows for.
	safe := 2 * p.Floor
	if p.Floor == 0 || standing.Residual <= max(s.Tolerance, safe) {
		return s
	}
	s.Single = max(SingleAim*s.Tolerance, p.reach())
	if p.endsOnGain(need, standing) && s.Tolerance <= safe && s.Tolerance > p.Floor/gainReach {
		root := gainPerResidual * s.Tolerance
		s.Gain = root * root
		s.Tolerance, s.Single = safe, SingleAim*safe
	}
	switch {
	case p.Smearing > 0 || s.Tolerance <= safe && s.Gain == 0:
	case need.Strict || p.Given > 0 || p.GivenSpacing:
		s.Double = Evaluate
	default:
		s.Double, s.RoundOff = EvaluateIfLarge, s.Tolerance*s.Tolerance
		if need.Forces && (s.Gain > 0 || s.Tolerance > p.Energy/10) { // whoever wants far better forces compares energies too
			s.RoundOff = max(s.RoundOff, p.Energy*p.Energy)
		}
	}
	return s
}

// endsOnGain reports corrected forces at a preset, which do not feel the round-off in the residual.
func (p Precision) endsOnGain(need Need, standing Standing) bool {
	if p.Differenced && need.ForceError == 0 {
		return false
	}
	return need.Forces && p.Dragged && p.Given == 0 && !p.Lagged && standing.Frontier == WideGap
}

// ForcePerResidual is the largest error of a force over the residual. That of an energy is about the residual squared.
func (p Precision) ForcePerResidual() float64 {
	if p.Dragged {
		return 0.1
	}
	return 0.25
}

func (p Precision) tolerance(need Need, frontier Frontier) (tolerance, fallback float64) {
	switch {
	case p.Given > 0:
		return p.Given, 0
	case need.IsStart && frontier == WideGap:
		return startSlack * math.Sqrt(need.EnergyError), 0
	case need.EnergyError > 0:
		return math.Sqrt(need.EnergyError), 0
	case frontier == WideGap && need.Strict:
		return need.ForceError / p.ForcePerResidual(), 0
	case frontier == WideGap && need.ForceError == 0 && p.Quick > 0:
		return p.Quick, 0
	case frontier == WideGap:
		return max(p.Preset, need.ForceError/p.ForcePerResidual()), 0
	case p.Smearing > 0:
		return p.Preset, 0
	}
	tolerance = p.Preset
	if need.Forces {
		fallback = flatResidual
	} else if frontier == SmallGap {
		tolerance, fallback = p.Preset/5, p.Preset
	}
	if p.Patient || fallback <= tolerance {
		fallback = 0
	}
	return tolerance, fallback
}

// reach is the floor, with the noise that smearing and a Fock build add.
func (p Precision) reach() float64 {
	floor := p.Floor
	if p.Smearing > 0 {
		floor = max(floor, singleLevelNoise/p.Smearing)
	}
	if p.Lagged {
		floor *= 2
	}
	return floor
}

// Keeps reports that an energy from the single-precision stage is the result.
func (s Stages) Keeps(energy float64) bool {
	return s.Double == EvaluateIfLarge && SingleRoundOff*math.Abs(energy) < s.RoundOff
}

// Precision collects the job's settings that bear on the stages.
func (s *Setup) Precision() Precision {
	p := Precision{
		Given:        s.Job.Solver.Tolerance,
		Preset:       s.presetTolerance(*s.Job),
		Energy:       math.Sqrt(s.EnergyAlone().EnergyError),
		Dragged:      s.IsDragged(),
		Differenced:  s.Job.Frequencies,
		Smearing:     s.Job.Smearing,
		Atoms:        len(s.Job.Atoms),
		Patient:      s.Job.Accuracy == input.Fine || !s.IsQuasiNewton(),
		Lagged:       s.HasLagged(),
		Staggered:    s.IsStaggered(),
		GivenSpacing: s.Job.Grid.Spacing != 0,
	}
	if s.IsQuasiNewton() {
		p.Floor = s.SingleFloor(s.OrbitalCount())
	}
	if job := s.Job; job.Forces && !job.Frequencies && s.IsQuasiNewton() && job.Smearing == 0 {
		p.Quick = presetFor(job).quickForce / p.ForcePerResidual() * math.Sqrt(float64(p.Atoms))
	}
	return p
}

// IsDragged reports that forces are corrected for the residual, which takes orbitals on the whole grid with integer occupations.
func (s *Setup) IsDragged() bool {
	return s.Symmetry.Order() == 1 && s.Job.Smearing == 0 && s.IsQuasiNewton()
}

func (s *Setup) presetTolerance(job input.Job) float64 {
	return presetFor(&job).tolerance * math.Sqrt(float64(len(job.Atoms)))
}

// Tolerance is that of the job's own solve, if its gap is wide.
func (s *Setup) Tolerance() float64 {
	tolerance, _ := s.Precision().tolerance(Need{Forces: s.Job.Forces}, WideGap)
	return tolerance
}

// EnergyAlone is the need of one who compares energies: the error that the preset allows a plain energy.
func (s *Setup) EnergyAlone() Need {
	job := *s.Job
	job.Forces, job.Frequencies = false, false
	return Need{EnergyError: math.Pow(s.presetTolerance(job), 2)}
}
