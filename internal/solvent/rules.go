package solvent

import (
	"math"
	"slices"

	"ksdft/internal/molecule"
)

// node is a point of a rule on the unit sphere. The weights sum to 4π.
type node struct {
	direction molecule.Vector
	weight    float64
}

// rule is one of Lebedev's, with York and Karplus's exponent for Gaussian charges on its points.
type rule struct {
	nodes    []node
	exponent float64
}

// orbit has the points that the cube's symmetry makes of (x, y, √(1 − x² − y²)), each with that share of the sphere.
func orbit(x, y, share float64) (nodes []node) {
	v := molecule.Vector{x, y, math.Sqrt(max(1-x*x-y*y, 0))}
	for _, order := range [][3]int{{0, 1, 2}, {1, 2, 0}, {2, 0, 1}, {1, 0, 2}, {0, 2, 1}, {2, 1, 0}} {
		for signs := range 8 {
			var image molecule.Vector
			for axis, from := range order {
				image[axis] = v[from] * float64(1-2*(signs>>axis&1))
			}
			if !slices.ContainsFunc(nodes, func(n node) bool { return n.direction.Minus(image).Norm() < 1e-6 }) {
				nodes = append(nodes, node{direction: image, weight: 4 * math.Pi * share})
			}
		}
	}
	return nodes
}

func faces(share float64) []node       { return orbit(0, 0, share) }
func edges(share float64) []node       { return orbit(0, math.Sqrt(0.5), share) }
func corners(share float64) []node     { return diagonal(math.Sqrt(1.0/3), share) }
func diagonal(x, share float64) []node { return orbit(x, x, share) }

func lebedev110() rule {
	return rule{exponent: 4.90101060987, nodes: slices.Concat(
		faces(0.003828270494937162), corners(0.009793737512487512),
		diagonal(0.1851156353447362, 0.008211737283191111),
		diagonal(0.6904210483822922, 0.009942814891178103),
		diagonal(0.3956894730559419, 0.009595471336070963),
		orbit(0, 0.4783690288121502, 0.009694996361663028))}
}

func lebedev194() rule {
	return rule{exponent: 4.90337644248, nodes: slices.Concat(
		faces(0.001782340447244611), edges(0.005716905949977102), corners(0.005573383178848738),
		diagonal(0.6712973442695226, 0.005608704082587997),
		diagonal(0.2892465627575439, 0.005158237711805383),
		diagonal(0.4446933178717437, 0.005518771467273614),
		diagonal(0.1299335447650067, 0.004106777028169394),
		orbit(0, 0.3457702197611283, 0.005051846064614808),
		orbit(0.1590417105383530, 0.8360360154824589, 0.005530248916233094))}
}

// spiral is Fibonacci's rule: any number of points of equal weight.
func spiral(count int) (nodes []node) {
	for k := range count {
		z := 1 - (2*float64(k)+1)/float64(count)
		sin, cos := math.Sincos(2 * math.Pi * math.Phi * float64(k))
		across := math.Sqrt(1 - z*z)
		nodes = append(nodes, node{direction: molecule.Vector{across * cos, across * sin, z}, weight: 4 * math.Pi / float64(count)})
	}
	return nodes
}
