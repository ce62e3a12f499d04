package radial

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Shell is an occupied (or listed but empty) level n, l.
type Shell struct {
	N, L       int
	Occupation float64
}

// Name is like "2p".
func (s Shell) Name() string { return fmt.Sprintf("%d%c", s.N, "spdf"[s.L]) }

// Capacity is the number of electrons in the full shell.
func (s Shell) Capacity() float64 { return float64(2 * (2*s.L + 1)) }

// Configuration is a list of shells.
type Configuration []Shell

func (c Configuration) String() string {
	var names []string
	for _, s := range c {
		names = append(names, fmt.Sprintf("%s%g", s.Name(), s.Occupation))
	}
	return strings.Join(names, " ")
}

// Ground fills the shells of a neutral atom in Madelung's order.
func Ground(z int) Configuration {
	var c Configuration
	left := float64(z)
	for sum := 1; left > 0; sum++ {
		for l := min((sum-1)/2, 3); l >= 0 && left > 0; l-- {
			s := Shell{N: sum - l, L: l}
			s.Occupation = min(left, s.Capacity())
			left -= s.Occupation
			c = append(c, s)
		}
	}
	return c
}

// Split parts a configuration into a core and the given number of valence
// electrons: open shells first, then from the outside in. Both come sorted by n and l.
func (c Configuration) Split(electrons float64) (core, valence Configuration) {
	byShell := func(a, b Shell) int { return cmp.Or(a.N-b.N, a.L-b.L) }
	closed := func(s Shell) int { return int(s.Occupation / s.Capacity()) }
	sorted := slices.SortedFunc(slices.Values(c), func(a, b Shell) int { return cmp.Or(closed(a)-closed(b), byShell(b, a)) })
	for _, s := range sorted {
		if electrons <= 0 {
			core = append(core, s)
			continue
		}
		s.Occupation = min(s.Occupation, electrons)
		electrons -= s.Occupation
		valence = append(valence, s)
	}
	slices.SortFunc(core, byShell)
	slices.SortFunc(valence, byShell)
	return core, valence
}

// Count is the number of shells of angular momentum l.
func (c Configuration) Count(l int) (n int) {
	for _, s := range c {
		if s.L == l {
			n++
		}
	}
	return n
}

// Has reports whether the level n, l is listed.
func (c Configuration) Has(shell Shell) bool {
	return slices.ContainsFunc(c, func(s Shell) bool { return s.N == shell.N && s.L == shell.L })
}

// ParseConfiguration reads text like "3s2 3p1.5".
func ParseConfiguration(text string) (c Configuration, err error) {
	for word := range strings.FieldsSeq(text) {
		var s Shell
		var letter rune
		if _, err := fmt.Sscanf(word, "%1d%c%g", &s.N, &letter, &s.Occupation); err != nil || !strings.ContainsRune("spdf", letter) {
			return nil, fmt.Errorf("%q is not a shell like 2p4", word)
		}
		s.L = strings.IndexRune("spdf", letter)
		c = append(c, s)
	}
	return c, nil
}

// Electrons is the sum of the occupations.
func (c Configuration) Electrons() (sum float64) {
	for _, s := range c {
		sum += s.Occupation
	}
	return sum
}

// Scaled returns a copy with every occupation times factor.
func (c Configuration) Scaled(factor float64) Configuration {
	c = slices.Clone(c)
	for k := range c {
		c[k].Occupation *= factor
	}
	return c
}
