package tm

import (
	"maps"
	"slices"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
)

// recipes serve both functionals. H, C, N and O have the radii of the potentials that the paper used.
var recipes = map[molecule.Element]Recipe{
	1:  {1, []float64{1.25}, 0, 0},
	2:  {2, []float64{0.95}, 0, 0},
	3:  {1, []float64{2.3, 2.3}, 1, 1.2},
	4:  {2, []float64{1.9, 1.9}, 1, 0.9},
	5:  {3, []float64{1.6, 1.6}, 1, 0},
	6:  {4, []float64{1.47, 1.47}, 1, 0},
	7:  {5, []float64{1.39, 1.39}, 1, 0},
	8:  {6, []float64{1.39, 1.39}, 1, 0},
	9:  {7, []float64{1.45, 1.25}, 0, 0},
	10: {8, []float64{1.1, 1.1}, 1, 0},
	11: {1, []float64{2.5, 2.5, 2.5}, 2, 1.6},
	12: {2, []float64{2.2, 2.2, 2.2}, 2, 1.4},
	13: {3, []float64{2.1, 2.1, 2.1}, 2, 1.3},
	14: {4, []float64{1.9, 1.9, 1.9}, 2, 1.3},
	15: {5, []float64{1.8, 1.8, 1.8}, 2, 1.2},
	16: {6, []float64{1.7, 1.7, 1.7}, 2, 1.1},
	17: {7, []float64{1.6, 1.6, 1.6}, 2, 1.1},
	18: {8, []float64{1.6, 1.6, 1.6}, 2, 1.0},
	19: {1, []float64{3.4, 3.8, 3.4}, 0, 2.2},
	20: {2, []float64{3.0, 3.3, 3.0}, 0, 1.9},
	31: {3, []float64{2.0, 2.4, 3.1}, 1, 1.5},
	32: {4, []float64{1.9, 2.3, 2.8}, 1, 1.4},
	33: {5, []float64{1.8, 2.1, 2.4}, 1, 1.4},
	34: {6, []float64{1.7, 1.9, 2.3}, 1, 1.3},
	35: {7, []float64{1.7, 1.9, 2.2}, 1, 1.3},
}

// Elements lists the elements that are built in.
func Elements() []molecule.Element { return slices.Sorted(maps.Keys(recipes)) }

// FreezesSemicore reports the elements whose frozen shells are too shallow for chemistry: K and Ca.
func FreezesSemicore(e molecule.Element) bool { return e == 19 || e == 20 }

// BuiltIn returns the recipe of an element, or an error that says how to supply a file.
func BuiltIn(e molecule.Element) (Recipe, error) {
	recipe, ok := recipes[e]
	if !ok {
		return Recipe{}, fault.Errorf("%[1]s has no built-in pseudopotential (H to Ar, K, Ca and Ga to Br do). "+
			"Set `potentials: paw`, which has H to Ba and Hf to Bi, or supply a norm-conserving UPF, psp8 or psf file with `pseudopotentials: {%[1]s: %[1]s.upf}` or --set pseudopotentials.%[1]s=%[1]s.upf", e)
	}
	return recipe, nil
}
