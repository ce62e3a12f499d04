package input

import (
	"slices"
	"strings"

	"ksdft/internal/solvent"
	"ksdft/internal/textfile"
)

func solventOptions() []Option {
	share := interval{lo: 0, hi: 1.001, closedBelow: true}
	return []Option{
		{Key: "solvent", Type: "name", Default: solvent.None, Example: "water", set: setSolvent,
			Help: "An SMD continuum: one of `ksdft solvents`, or the descriptors below."},
		descriptor("epsilon", "", "20.5", "The static permittivity.", interval{lo: 1, hi: 1e12},
			func(s *solvent.Solvent) *float64 { return &s.Epsilon }),
		descriptor("refractive_index", "", "1.36", "At 293 K.", interval{lo: 1, hi: 3, closedBelow: true},
			func(s *solvent.Solvent) *float64 { return &s.Refraction }),
		descriptor("surface_tension", "cal/(mol·Å²)", "33.8", "That is 1.439 times the value in mN/m.", interval{lo: 0, hi: 1000},
			func(s *solvent.Solvent) *float64 { return &s.Tension }),
		descriptor("acidity", "", "0.04", "Abraham's α for hydrogen bonds.", interval{lo: 0, hi: 3, closedBelow: true},
			func(s *solvent.Solvent) *float64 { return &s.Acidity }),
		descriptor("basicity", "", "0.49", "Abraham's β.", interval{lo: 0, hi: 3, closedBelow: true},
			func(s *solvent.Solvent) *float64 { return &s.Basicity }),
		descriptor("aromaticity", "", "0.5", "The share of aromatic carbon among the atoms that are not hydrogen.", share,
			func(s *solvent.Solvent) *float64 { return &s.Aromaticity }),
		descriptor("halogenicity", "", "0.5", "The like for F, Cl and Br.", share,
			func(s *solvent.Solvent) *float64 { return &s.Halogenicity }),
	}
}

// descriptor declares a key that changes the named solvent, or describes another.
func descriptor(name, unit, example, help string, allowed interval, target func(*solvent.Solvent) *float64) Option {
	o := Option{Key: "solvent." + name, Type: "number", Unit: unit, Default: "(the named solvent's, or 0)", Example: example, Help: help}
	if slices.Contains(requiredDescriptors, name) {
		o.Default = "(the named solvent's)"
	}
	o.set = func(b *builder, v value) (err error) {
		if b.Solvent.Aqueous && name != "epsilon" {
			return v.errorf("water has surface tensions of its own, and takes only solvent.epsilon")
		}
		b.Solvent.Name = "custom"
		b.byAtom = append(b.byAtom, func(b *builder) error { return checkDescriptors(b.Solvent, v) })
		*target(&b.Solvent), err = v.number(allowed)
		return err
	}
	return o
}

var requiredDescriptors = []string{"epsilon", "refractive_index", "surface_tension"}

func checkDescriptors(s solvent.Solvent, v value) error {
	var missing []string
	for i, given := range []float64{s.Epsilon, s.Refraction, s.Tension} {
		if given == 0 && !s.Aqueous {
			missing = append(missing, "solvent."+requiredDescriptors[i])
		}
	}
	if missing != nil {
		return v.errorf("a solvent without a name also needs %s", strings.Join(missing, ", "))
	}
	return nil
}

func namesGas(name string) bool {
	return slices.Contains([]string{solvent.None, "gas", "vacuum"}, strings.ToLower(strings.TrimSpace(name)))
}

func setSolvent(b *builder, v value) error {
	name, err := v.text()
	if err != nil || namesGas(name) {
		return err
	}
	var found bool
	if b.Solvent, found = solvent.Find(name); !found {
		return v.errorf("%s is not built in; the nearest names are %s. `ksdft solvents` lists all, and another takes its descriptors, from solvent.epsilon on",
			textfile.Quote(name), strings.Join(nearestSolvents(name), ", "))
	}
	return nil
}

func nearestSolvents(name string) (names []string) {
	const count = 3
	name = solvent.Spelling(name[:min(len(name), 100)])
	distance := func(entry solvent.Named) int {
		least := len(name) + 100
		for _, own := range entry.Names() {
			least = min(least, editDistance(name, solvent.Spelling(own)))
		}
		return least
	}
	all := solvent.BuiltIn()
	slices.SortStableFunc(all, func(a, b solvent.Named) int { return distance(a) - distance(b) })
	for _, entry := range all[:count] {
		names = append(names, entry.Name)
	}
	return names
}
