package molecule

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// RigidMotions lists every move of the fixed atoms, and then the translations and rotations of the whole that those
// leave open. Each has 3n components. They are not orthonormal, and a linear molecule's rotation about its axis is zero.
func RigidMotions(positions []Vector, fixed []int) (motions [][]float64) {
	pivot, axes := Mean(positions), []Vector{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}
	for k, atom := range fixed {
		for axis := range 3 {
			motions = append(motions, make([]float64, 3*len(positions)))
			motions[len(motions)-1][3*atom+axis] = 1
		}
		arm := positions[atom].Minus(pivot)
		switch {
		case k == 0:
			pivot = positions[atom]
		case k == 1:
			axes = []Vector{arm.Unit()}
		case len(axes) == 1 && axes[0].Cross(arm).Norm() > 1e-8:
			axes = nil
		}
	}
	var rotates [][]float64
	for _, axis := range axes {
		if len(fixed) == 0 {
			motions = append(motions, Flatten(slices.Repeat([]Vector{axis}, len(positions))))
		}
		rotated := make([]Vector, len(positions))
		for i, p := range positions {
			rotated[i] = axis.Cross(p.Minus(pivot))
		}
		rotates = append(rotates, Flatten(rotated))
	}
	slices.SortFunc(rotates, func(a, b []float64) int { return cmp.Compare(floats.Norm(b, 2), floats.Norm(a, 2)) })
	return append(motions, rotates...)
}
