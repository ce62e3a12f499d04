package input

import (
	"slices"
	"strings"
)

// ingredient is a setting that a recipe stands for.
type ingredient struct {
	key, text string
	// rivals are the other keys that take its place.
	rivals []string
	// inSolution leaves it out in the gas.
	inSolution bool
}

var recipeNames = []string{"none", "recommended"}

var recommended = []ingredient{
	{key: "xc", text: "pbe-d3bj"},
	{key: "refine", text: "wb97m-v"},
	{key: "thermo.quasi_harmonic", text: "100"},
	{key: "thermo.concentration", text: "1 mol/L", rivals: []string{"thermo.pressure"}, inSolution: true},
}

// recipeAdvice is for a chemist's job that has LDA only because it names no functional.
const recipeAdvice = "the functional is LDA, by default, which is too rough for chemistry: " +
	"use `recipe: recommended`, or name one with `xc`"

func recipeOption() Option {
	return Option{
		Key:     "recipe",
		Type:    strings.Join(recipeNames, " | "),
		Default: "none",
		Example: "recommended",
		Help: "recommended stands for xc: pbe-d3bj, refine: wb97m-v, thermo.quasi_harmonic: 100 and, " +
			"in a solvent, thermo.concentration: 1 mol/L. A key that is given wins.",
		set: func(*builder, value) error { return nil }, // withRecipe has read it
	}
}

// withRecipe adds the settings that a recipe stands for and the user has not made, and returns the note that lists them.
func withRecipe(values []value) (all []value, notes []string, err error) {
	recipe, isGiven := find(values, "recipe")
	if !isGiven {
		return values, nil, nil
	}
	if index, err := recipe.choice(recipeNames); err != nil || index == 0 {
		return values, nil, err
	}
	hasSolvent := slices.ContainsFunc(values, func(v value) bool {
		return v.key == "solvent" && !namesGas(v.node.Value) || strings.HasPrefix(v.key, "solvent.")
	})
	var added []string
	for _, i := range recommended {
		if !hasAny(values, append([]string{i.key}, i.rivals...)...) && (hasSolvent || !i.inSolution) {
			values = append(values, value{key: i.key, place: recipe.place}.with(i.text))
			added = append(added, i.key+": "+i.text)
		}
	}
	if added == nil {
		return values, nil, nil
	}
	return values, []string{"`recipe: recommended` stands here for " + strings.Join(added, ", ")}, nil
}

func find(values []value, key string) (v value, found bool) {
	if n := slices.IndexFunc(values, func(v value) bool { return v.key == key }); n >= 0 {
		return values[n], true
	}
	return v, false
}

func hasAny(values []value, keys ...string) bool {
	return slices.ContainsFunc(values, func(v value) bool { return slices.Contains(keys, v.key) })
}
