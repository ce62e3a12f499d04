package pseudo

import (
	"math"
	"slices"
)

// Comparison is one quantity from both atoms, in atomic units.
type Comparison struct {
	Name        string  `json:"name"`
	AllElectron float64 `json:"all_electron"`
	Pseudo      float64 `json:"pseudo"`
}

// Error is the pseudo-atom's deviation.
func (c Comparison) Error() float64 { return c.Pseudo - c.AllElectron }

// AllWithin reports whether no error exceeds the tolerance.
func AllWithin(list []Comparison, tolerance float64) bool {
	return !slices.ContainsFunc(list, func(c Comparison) bool { return !(math.Abs(c.Error()) <= tolerance) })
}
