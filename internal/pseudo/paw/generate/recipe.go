package generate

import (
	_ "embed" // for recipes.txt
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
)

// Recipe says how to make the dataset of an element. Lengths are in bohr.
type Recipe struct {
	// Valence is the reference configuration outside the core, such as "3s2 3p6 4s1 4p0".
	Valence string `json:"configuration"`
	// Radii are the cut-offs of the channels s, p, d, f.
	Radii []float64 `json:"radii"`
	// The local potential is an even polynomial of LocalTerms terms within LocalRadius. Fewer terms make it shallower.
	LocalRadius float64 `json:"local_radius"`
	LocalTerms  int     `json:"local_terms"`
	// WaveTerms is the like for the smooth waves: four to join with, and a fifth to soften them.
	WaveTerms int `json:"wave_terms"`
	// UnboundStep is how far above a channel's first wave its second lies, in hartree, if that is no bound level.
	UnboundStep float64 `json:"unbound_step"`
}

// recipeTable serves both functionals. The spheres of bonded atoms touch or overlap a little. The last
// column was chosen on the free atoms: no ghost, a well-conditioned overlap, and the best phases.
//
//go:embed recipes.txt
var recipeTable string

var recipes = sync.OnceValue(func() map[molecule.Element]Recipe {
	table := map[molecule.Element]Recipe{}
	for line := range strings.Lines(recipeTable) {
		columns := strings.Split(line, "|")
		element, known := molecule.ParseElement(strings.TrimSpace(columns[0]))
		if !known { // the heading
			continue
		}
		r := Recipe{Valence: strings.TrimSpace(columns[1])}
		for field := range strings.FieldsSeq(columns[2]) {
			radius, _ := strconv.ParseFloat(field, 64) // a test makes every dataset
			r.Radii = append(r.Radii, radius)
		}
		_, _ = fmt.Sscan(columns[3], &r.LocalRadius, &r.LocalTerms, &r.WaveTerms, &r.UnboundStep)
		table[element] = r
	}
	return table
})

// Elements lists the elements that are built in.
func Elements() []molecule.Element { return slices.Sorted(maps.Keys(recipes())) }

// BuiltIn returns the recipe of an element, or an error that says how to supply a file.
func BuiltIn(e molecule.Element) (Recipe, error) {
	recipe, ok := recipes()[e]
	if !ok {
		return Recipe{}, fault.Errorf("%[1]s has no built-in PAW dataset (H to Ba and Hf to Bi do). "+
			"Supply a PAW-XML, UPF, psp8 or psf file with `pseudopotentials: {%[1]s: FILE}` or --set pseudopotentials.%[1]s=FILE", e)
	}
	recipe.Radii = slices.Clone(recipe.Radii)
	return recipe, nil
}

// WithRadii returns the recipe with other cut-offs, or one for all channels. The local radius keeps its proportion.
func (r Recipe) WithRadii(radii []float64) Recipe {
	if len(radii) == 1 {
		radii = slices.Repeat(radii, len(r.Radii))
	}
	r.LocalRadius *= slices.Min(radii) / slices.Min(r.Radii)
	r.Radii = radii
	return r
}
