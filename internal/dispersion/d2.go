package dispersion

import (
	"math"

	"ksdft/internal/molecule"
	"ksdft/internal/units"
)

// Grimme's atomic parameters up to xenon, J. Comput. Chem. 27, 1787 (2006): C6 in J·nm⁶/mol, and radii in Å.
var (
	d2C6 = [...]float64{
		0.14, 0.08, 1.61, 1.61, 3.13, 1.75, 1.23, 0.70, 0.75, 0.63, 5.71, 5.71, 10.79, 9.23, 7.84, 5.57, 5.07, 4.61,
		10.80, 10.80, 10.80, 10.80, 10.80, 10.80, 10.80, 10.80, 10.80, 10.80, 10.80, 10.80, 16.99, 17.10, 16.37, 12.64, 12.47, 12.01,
		24.67, 24.67, 24.67, 24.67, 24.67, 24.67, 24.67, 24.67, 24.67, 24.67, 24.67, 24.67, 37.32, 38.71, 38.44, 31.74, 31.50, 29.99,
	}
	d2Radii = [len(d2C6)]float64{
		1.001, 1.012, 0.825, 1.408, 1.485, 1.452, 1.397, 1.342, 1.287, 1.243, 1.144, 1.364, 1.639, 1.716, 1.705, 1.683, 1.639, 1.595,
		1.485, 1.474, 1.562, 1.562, 1.562, 1.562, 1.562, 1.562, 1.562, 1.562, 1.562, 1.562, 1.650, 1.727, 1.760, 1.771, 1.749, 1.727,
		1.628, 1.606, 1.639, 1.639, 1.639, 1.639, 1.639, 1.639, 1.639, 1.639, 1.639, 1.639, 1.672, 1.804, 1.881, 1.892, 1.892, 1.881,
	}
)

// chaiHeadGordon is −Σ √(C6·C6′)/R⁶/(1 + 6·(R_r/R)¹²), where R_r sums the radii (Phys. Chem. Chem. Phys. 10, 6615).
func chaiHeadGordon(atoms molecule.Atoms) (energy float64, forces []molecule.Vector) {
	unit := math.Pow(10/units.AngstromPerBohr, 6) / (1000 * units.KJPerHartree)
	forces = make([]molecule.Vector, len(atoms))
	for i, a := range atoms {
		for j, b := range atoms[:i] {
			c6 := unit * math.Sqrt(d2C6[a.Element-1]*d2C6[b.Element-1])
			pair, slope := zeroDamped(a.Position.Minus(b.Position).Norm(), (d2Radii[a.Element-1]+d2Radii[b.Element-1])/units.AngstromPerBohr, 6, 12)
			energy += c6 * pair
			push(forces, atoms, i, j, c6*slope)
		}
	}
	return energy, forces
}
