package paw

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/radial"
)

// The compensation charges have the moments of the full density up to l = 2.
const (
	MaxMultipole = 2
	Multipoles   = (MaxMultipole + 1) * (MaxMultipole + 1)
)

// Moments are a value for each multipole L = l² + m.
type Moments = [Multipoles]float64

// Sphere is a dataset's one-centre algebra. Its matrices are flat, of order Size: a row for each m of each wave.
//
// A density matrix is first contracted to components ρ_Lp = Σ G_Lij·D_ij, over the i, j of each pair p of
// waves, where G is Gaunt's integral of three harmonics. The one-centre density is then Σ ρ_Lp·Y_L·φφ_p(r).
type Sphere struct {
	*Dataset
	Size int
	// Overlap is ⟨φ_i|φ_j⟩ − ⟨φ̃_i|φ̃_j⟩. KineticMatrix and IonicMatrix are the like for T and for the ion's potential.
	Overlap, KineticMatrix, IonicMatrix []float64
	// Atomic is the free atom's density matrix.
	Atomic []float64

	functions []function
	pairs     [][2]int
	// highest is the highest l of the density.
	highest int
	gaunt   []gauntEntry
	// moments[l][p] is the multipole moment of pair p; coulomb[l] the interaction of two pairs, full less smooth.
	moments       [][]float64
	coulomb       []dense.Matrix
	momentEntries []momentEntry
}

// function is one m of a wave.
type function struct{ wave, harmonic int }

type gauntEntry struct {
	element, harmonic, pair int
	value                   float64
}

// NewSphere tabulates the integrals.
func NewSphere(d *Dataset) *Sphere {
	s := &Sphere{Dataset: d}
	for i, w := range d.Waves {
		for m := range 2*w.L + 1 {
			s.functions = append(s.functions, function{wave: i, harmonic: w.L*w.L + m})
		}
		for j := range i + 1 {
			s.pairs = append(s.pairs, [2]int{i, j})
		}
		s.highest = min(max(s.highest, 2*w.L), pseudo.MaxHarmonic)
	}
	s.Size = len(s.functions)
	mesh := d.sphere()
	s.findGaunt()
	s.findCoulomb(mesh)
	s.findMomentEntries()

	nucleus, local := d.Mesh.Hartree(d.Core), d.local()
	coreCharge := d.Mesh.Charge(d.Core)
	for i, r := range d.Mesh.R {
		nucleus[i] -= (float64(d.Valence) + coreCharge) / r
	}
	s.Overlap = s.expand(func(i, j int) float64 { return d.moment(mesh, 0, i, j) })
	s.KineticMatrix = s.expand(func(i, j int) float64 { return d.Kinetic[i][j] })
	s.IonicMatrix = s.expand(func(i, j int) float64 {
		a, b := &d.Waves[i], &d.Waves[j]
		return mesh.Integral(func(k int, _ float64) float64 {
			return a.Full[k]*b.Full[k]*nucleus[k] - a.Smooth[k]*b.Smooth[k]*local[k]
		})
	})
	s.Atomic = s.expand(func(i, j int) float64 {
		if i != j {
			return 0
		}
		return d.Waves[i].Occupation / float64(2*d.Waves[i].L+1)
	})
	return s
}

// expand makes the matrix of a spherical operator from its elements between waves of equal l.
func (s *Sphere) expand(element func(i, j int) float64) []float64 {
	matrix := make([]float64, s.Size*s.Size)
	for _, pair := range s.pairs {
		if s.Waves[pair[0]].L != s.Waves[pair[1]].L {
			continue
		}
		value := element(pair[0], pair[1])
		first, second := s.First(pair[0]), s.First(pair[1])
		for m := range 2*s.Waves[pair[0]].L + 1 {
			matrix[(first+m)*s.Size+second+m] = value
			matrix[(second+m)*s.Size+first+m] = value
		}
	}
	return matrix
}

// First is the row of a wave's first m.
func (d *Dataset) First(wave int) (row int) {
	for _, w := range d.Waves[:wave] {
		row += 2*w.L + 1
	}
	return row
}

func pairOf(i, j int) int { return max(i, j)*(max(i, j)+1)/2 + min(i, j) }

// gauntTable is ∫Y_a·Y_b·Y_L, for a and b up to the highest l of a projector.
var gauntTable = sync.OnceValue(func() (table *[16][16][25]float64) {
	table = new([16][16][25]float64)
	rule := ruleOfDegree(2*pseudo.MaxL + pseudo.MaxHarmonic + 1)
	for k, direction := range rule.directions {
		y, _ := solidHarmonics(pseudo.MaxHarmonic, direction)
		for a := range table {
			for b := range table[a] {
				floats.AddScaled(table[a][b][:], rule.weights[k]*y[a]*y[b], y)
			}
		}
	}
	return table
})

func (s *Sphere) findGaunt() {
	for i, a := range s.functions {
		for j, b := range s.functions {
			for harmonic, value := range gauntTable()[a.harmonic][b.harmonic][:harmonicCount(s.highest)] {
				if math.Abs(value) > 1e-10 {
					s.gaunt = append(s.gaunt, gauntEntry{element: i*s.Size + j, harmonic: harmonic, pair: pairOf(a.wave, b.wave), value: value})
				}
			}
		}
	}
}

func (s *Sphere) findCoulomb(mesh radial.Mesh) {
	for l := range s.highest + 1 {
		moments := make([]float64, len(s.pairs))
		matrix := block.New[float64](len(s.pairs), len(s.pairs))
		shape := Shape(mesh, l, s.Width)
		full, smooth := make([][]float64, len(s.pairs)), make([][]float64, len(s.pairs))
		for p, pair := range s.pairs {
			a, b := &s.Waves[pair[0]], &s.Waves[pair[1]]
			if (a.L+b.L+l)%2 == 1 || l > a.L+b.L || l < max(a.L-b.L, b.L-a.L) {
				continue
			}
			if l <= MaxMultipole {
				moments[p] = s.moment(mesh, l, pair[0], pair[1])
			}
			full[p] = mesh.Tabulate(func(k int, _ float64) float64 { return a.Full[k] * b.Full[k] })
			smooth[p] = mesh.Tabulate(func(k int, _ float64) float64 { return a.Smooth[k]*b.Smooth[k] + moments[p]*shape[k] })
		}
		// (n|n′) − (ñ|ñ′) = ½(n − ñ|n′ + ñ′) + ½(n + ñ|n′ − ñ′), and only n − ñ needs its potential.
		for p := range s.pairs {
			if full[p] == nil {
				continue
			}
			potential := mesh.Multipole(l, floats.SubTo(make([]float64, len(mesh.R)), full[p], smooth[p]))
			for q := range s.pairs {
				if full[q] != nil {
					half := (mesh.Dot(potential, full[q]) + mesh.Dot(potential, smooth[q])) / 2
					matrix.Row(p)[q] += half
					matrix.Row(q)[p] += half
				}
			}
		}
		s.moments = append(s.moments, moments)
		s.coulomb = append(s.coulomb, matrix)
	}
}

// contract is ρ_Lp, as harmonics × pairs.
func (s *Sphere) contract(matrix []float64) dense.Matrix {
	components := block.New[float64](harmonicCount(s.highest), len(s.pairs))
	for _, g := range s.gaunt {
		components.Data[g.harmonic*components.Stride+g.pair] += g.value * matrix[g.element]
	}
	return components
}

// addTransposed adds to couplings the derivative by D_ij, from that by ρ_Lp.
func (s *Sphere) addTransposed(couplings []float64, derivative dense.Matrix) {
	for _, g := range s.gaunt {
		couplings[g.element] += g.value * derivative.At(g.harmonic, g.pair)
	}
}

// momentEntry is the moment L of the compensation charge for D_ij = 1.
type momentEntry struct {
	i, j, harmonic int
	value          float64
}

func (s *Sphere) findMomentEntries() {
	for _, g := range s.gaunt {
		if g.harmonic < Multipoles {
			value := g.value * s.moments[momentumOf(g.harmonic)][g.pair]
			s.momentEntries = append(s.momentEntries, momentEntry{i: g.element / s.Size, j: g.element % s.Size, harmonic: g.harmonic, value: value})
		}
	}
}

// Moments are those of the compensation charge for a density matrix.
func (s *Sphere) Moments(matrix []float64) (q Moments) {
	for _, e := range s.momentEntries {
		q[e.harmonic] += e.value * matrix[e.i*s.Size+e.j]
	}
	return q
}

// AddMomentCouplings adds to couplings the derivative by D_ij, from that by the moments.
func (s *Sphere) AddMomentCouplings(couplings []float64, derivative Moments) {
	for _, e := range s.momentEntries {
		couplings[e.i*s.Size+e.j] += e.value * derivative[e.harmonic]
	}
}

// PairMoments is Moments for the product of two orbitals, from their overlaps with the projectors.
func (s *Sphere) PairMoments(first, second []float64) (q Moments) {
	for _, e := range s.momentEntries {
		q[e.harmonic] += e.value * first[e.i] * second[e.j]
	}
	return q
}

// AddPairWeights adds to weights factor times the derivative by one orbital's overlaps, from that by the pair's moments.
func (s *Sphere) AddPairWeights(weights []float64, factor float64, derivative Moments, other []float64) {
	for _, e := range s.momentEntries {
		weights[e.i] += factor * e.value * derivative[e.harmonic] * other[e.j]
	}
}

// AddHartree returns the valence's one-centre Hartree energy, full less smooth and compensated, and adds its derivative to couplings.
func (s *Sphere) AddHartree(matrix, couplings []float64) (energy float64) {
	components := s.contract(matrix)
	derivative := block.New[float64](components.Rows, components.Cols)
	for l, kernel := range s.coulomb {
		lo, hi := l*l, (l+1)*(l+1)
		block.Product(derivative.Slice(lo, hi).Padded(), components.Slice(lo, hi), kernel.Padded(), 0)
	}
	s.addTransposed(couplings, derivative)
	return floats.Dot(components.All(), derivative.All()) / 2
}

// CoreExchangeMatrix is CoreExchange for every m.
func (s *Sphere) CoreExchangeMatrix() []float64 {
	return s.expand(func(i, j int) float64 { return s.CoreExchange[i][j] })
}
