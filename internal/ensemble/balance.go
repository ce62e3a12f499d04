package ensemble

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"ksdft/internal/molecule"
)

// Amount is so many of a molecule, or a negative number of them on the left of an equation.
type Amount struct {
	Count  float64
	Atoms  molecule.Atoms
	Masses []float64
	Charge int
}

// nuclide has a mass number of 0 for the most abundant isotope.
type nuclide struct {
	element    molecule.Element
	massNumber int
}

func (n nuclide) String() string {
	if n.massNumber == 0 {
		return n.element.String()
	}
	return fmt.Sprintf("%v-%d", n.element, n.massNumber)
}

// Imbalances lists in words each isotope, and the charge, that the two sides do not have equally.
func Imbalances(amounts []Amount) (imbalances []string) {
	const rounding = 1e-6
	counts := map[nuclide][2]float64{}
	var charges [2]float64
	for _, amount := range amounts {
		side := 0
		if amount.Count > 0 {
			side = 1
		}
		charges[side] += math.Abs(amount.Count) * float64(amount.Charge)
		for a, atom := range amount.Atoms {
			n := nuclide{element: atom.Element}
			if math.Abs(amount.Masses[a]-atom.Element.Mass()) > 0.5 {
				n.massNumber = int(math.Round(amount.Masses[a]))
			}
			count := counts[n]
			count[side] += math.Abs(amount.Count)
			counts[n] = count
		}
	}
	inOrder := func(a, b nuclide) int { return 1000*int(a.element-b.element) + a.massNumber - b.massNumber }
	for _, n := range slices.SortedFunc(maps.Keys(counts), inOrder) {
		if count := counts[n]; math.Abs(count[0]-count[1]) > rounding {
			imbalances = append(imbalances, fmt.Sprintf("%.6g %v on the left and %.6g on the right", count[0], n, count[1]))
		}
	}
	if math.Abs(charges[0]-charges[1]) > rounding {
		imbalances = append(imbalances, fmt.Sprintf("a charge of %.6g on the left and %.6g on the right", charges[0], charges[1]))
	}
	return imbalances
}
