package xc

import (
	"math"
	"sync"
)

// octaveTable holds a smooth function of x > 0 as polynomials, 16 to each octave. The bits of x pick the piece,
// so a value and its slope cost a dozen products where the formula would take logarithms and divisions.
// For a function like a power or a logarithm, values are good to 1e-13 and slopes to 1e-10.
type octaveTable struct {
	first  uint64
	pieces []piece
}

// piece is Σ c[k]·(x − centre)^k.
type piece struct {
	centre float64
	c      [7]float64
}

const pieceShift = 52 - 4

// newOctaveTable returns a function that gives the table from 2^lowest to 2^highest, and makes it when first called.
func newOctaveTable(lowest, highest int, f func(x float64) float64) func() *octaveTable {
	return sync.OnceValue(func() *octaveTable {
		t := &octaveTable{first: math.Float64bits(math.Ldexp(1, lowest)) >> pieceShift, pieces: make([]piece, 16*(highest-lowest))}
		for i := range t.pieces {
			edge := func(i int) float64 { return math.Float64frombits((t.first + uint64(i)) << pieceShift) }
			t.pieces[i] = interpolate(f, edge(i), edge(i+1))
		}
		return t
	})
}

// interpolate goes through Chebyshev's extreme points, which include both ends.
func interpolate(f func(float64) float64, from, to float64) (p piece) {
	p.centre = (from + to) / 2
	nodes := [len(p.c)]float64{-1, -0.8660254037844386, -0.5, 0, 0.5, 0.8660254037844386, 1}
	for k := range nodes {
		x := p.centre + nodes[k]*(to-from)/2
		nodes[k], p.c[k] = x-p.centre, f(x)
	}
	for order := 1; order < len(nodes); order++ { // Newton's divided differences
		for k := len(nodes) - 1; k >= order; k-- {
			p.c[k] = (p.c[k] - p.c[k-1]) / (nodes[k] - nodes[k-order])
		}
	}
	for order := len(nodes) - 2; order >= 0; order-- { // expanded into powers
		for k := order; k < len(nodes)-1; k++ {
			p.c[k] -= nodes[order] * p.c[k+1]
		}
	}
	return p
}

func (t *octaveTable) piece(x float64) *piece {
	return &t.pieces[min(math.Float64bits(x)>>pieceShift-t.first, uint64(len(t.pieces)-1))]
}

func (p *piece) value(x float64) float64 {
	d := x - p.centre
	return p.c[0] + d*(p.c[1]+d*(p.c[2]+d*(p.c[3]+d*(p.c[4]+d*(p.c[5]+d*p.c[6])))))
}

func (p *piece) slope(x float64) float64 {
	d := x - p.centre
	return p.c[1] + d*(2*p.c[2]+d*(3*p.c[3]+d*(4*p.c[4]+d*(5*p.c[5]+d*6*p.c[6]))))
}

func (t *octaveTable) at(x float64) (value, slope float64) {
	p := t.piece(x)
	return p.value(x), p.slope(x)
}

// ofDensity tabulates a function of r_s against ρ, from the floor to beyond the density at any nucleus.
func ofDensity(f func(rs float64) float64) func() *octaveTable {
	return newOctaveTable(-54, 34, func(rho float64) float64 { return f(rsFactor * inverseCbrt(rho)) })
}

var logTable = newOctaveTable(0, 32, math.Log)
