package molecule

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Axes are three orthonormal directions.
type Axes [3]Vector

// PlainAxes are x, y and z.
var PlainAxes = Axes{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}

// Components gives vectors along the axes.
func (a Axes) Components(vectors []Vector) []Vector {
	out := make([]Vector, len(vectors))
	for i, v := range vectors {
		out[i] = Vector{a[0].Dot(v), a[1].Dot(v), a[2].Dot(v)}
	}
	return out
}

// Compose undoes Components.
func (a Axes) Compose(v Vector) Vector {
	return a[0].Times(v[0]).Plus(a[1].Times(v[1])).Plus(a[2].Times(v[2]))
}

// BoxVolume is of the box along the axes that holds the positions, with a margin on each side.
func (a Axes) BoxVolume(positions []Vector, margin float64) float64 {
	volume := 1.0
	for _, axis := range a {
		lo, hi := math.Inf(1), math.Inf(-1)
		for _, p := range positions {
			lo = min(lo, axis.Dot(p))
			hi = max(hi, axis.Dot(p))
		}
		volume *= hi - lo + 2*margin
	}
	return volume
}

// PrincipalAxes are right-handed, and ordered from the widest spread of the positions to the narrowest.
func PrincipalAxes(positions []Vector) Axes {
	spread := mat.NewSymDense(3, nil)
	for _, p := range Centred(positions) {
		spread.SymRankOne(spread, 1, mat.NewVecDense(3, p[:]))
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(spread, true) {
		return PlainAxes
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	long, middle := Vector(mat.Col(nil, 2, &vectors)), Vector(mat.Col(nil, 1, &vectors))
	return Axes{long, middle, long.Cross(middle)}
}

// StandardAxes rotate with the positions, however those are numbered. They are the principal axes, and where those are
// degenerate or nearly so, the directions of the outermost atoms.
func StandardAxes(positions []Vector) Axes {
	const alikeSpreads = 0.05 // nearer ones would let rounding rotate the axes
	axes, centred := PrincipalAxes(positions), Centred(positions)
	var spread [3]float64
	for _, p := range axes.Components(centred) {
		spread = Vector(spread).Plus(Vector{p[0] * p[0], p[1] * p[1], p[2] * p[2]})
	}
	isOblate := spread[0]-spread[1] < alikeSpreads*spread[0]
	isProlate := spread[1]-spread[2] < alikeSpreads*spread[1]
	unique := axes[0]
	switch {
	case IsLinear(positions) || !isOblate && !isProlate:
		return axes.towardSkew(centred)
	case isOblate && isProlate:
		unique = outermost(centred, Vector{})
	case isOblate:
		unique = axes[2]
	}
	across := outermost(centred, unique)
	return Axes{unique, across, unique.Cross(across)}.towardSkew(centred)
}

// towardSkew reverses axes until the third moments along them are positive. The one with the least keeps them right-handed.
func (a Axes) towardSkew(centred []Vector) Axes {
	var skew Vector
	for _, p := range a.Components(centred) {
		skew = skew.Plus(Vector{p[0] * p[0] * p[0], p[1] * p[1] * p[1], p[2] * p[2] * p[2]})
	}
	least := 0
	for i := range a {
		a[i] = a[i].Times(math.Copysign(1, skew[i]))
		if math.Abs(skew[i]) < math.Abs(skew[least]) {
			least = i
		}
	}
	a[least] = a[(least+1)%3].Cross(a[(least+2)%3])
	return a
}

// outermost is the direction of the longest vector, once an axis has been projected out of each.
func outermost(vectors []Vector, axis Vector) Vector {
	var longest Vector
	for _, v := range vectors {
		if across := v.Minus(axis.Times(axis.Dot(v))); across.Norm() > longest.Norm() {
			longest = across
		}
	}
	return longest.Unit()
}

// IsLinear reports positions within 0.01 bohr of one line.
func IsLinear(positions []Vector) bool {
	across := PrincipalAxes(positions)[1]
	return !slices.ContainsFunc(Centred(positions), func(p Vector) bool { return math.Abs(across.Dot(p)) > 0.01 })
}

// TightestAxes have about the least BoxVolume. They are the principal ones or one of a fixed set, so that a slight move seldom changes them.
func TightestAxes(positions []Vector, radius float64) Axes {
	const tries = 1500   // with the box's own symmetry, they leave about 3° out
	const clearly = 0.97 // the principal axes keep a molecule's mirrors
	best := PrincipalAxes(positions)
	least := clearly * best.BoxVolume(positions, radius)
	for n := range tries {
		// Kronecker's sequence covers the direction of z, and the turn about it, evenly.
		height, longitude, turn := (float64(n)+0.5)/tries, 2*math.Pi*0.7548776662*float64(n), 2*math.Pi*0.5698402910*float64(n)
		z := Vector{math.Cos(longitude), math.Sin(longitude), 0}.Times(math.Sqrt(1 - height*height)).Plus(Vector{0, 0, height})
		east := Vector{-math.Sin(longitude), math.Cos(longitude), 0}
		x := east.Times(math.Cos(turn)).Plus(z.Cross(east).Times(math.Sin(turn)))
		axes := Axes{x, z.Cross(x), z}
		if volume := axes.BoxVolume(positions, radius); volume < least {
			best, least = axes, volume
		}
	}
	return best
}
