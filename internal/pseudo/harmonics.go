package pseudo

import (
	"math"

	"ksdft/internal/molecule"
)

// monomial is factor·xᵃyᵇzᶜ.
type monomial struct {
	factor float64
	powers [3]int
}

// MaxHarmonic is the highest l that a Harmonic may have.
const MaxHarmonic = 4

// solidHarmonics lists r^l·Y_lm as polynomials, normalised on the unit sphere.
var solidHarmonics = [MaxHarmonic + 1][][]monomial{
	{polynomial(1.0/4, term(1, 0, 0, 0))},
	{polynomial(3.0/4, term(1, 1, 0, 0)), polynomial(3.0/4, term(1, 0, 1, 0)), polynomial(3.0/4, term(1, 0, 0, 1))},
	{
		polynomial(15.0/4, term(1, 1, 1, 0)), polynomial(15.0/4, term(1, 0, 1, 1)), polynomial(15.0/4, term(1, 1, 0, 1)),
		polynomial(15.0/16, term(1, 2, 0, 0), term(-1, 0, 2, 0)),
		polynomial(5.0/16, term(2, 0, 0, 2), term(-1, 2, 0, 0), term(-1, 0, 2, 0)),
	},
	{
		polynomial(35.0/32, term(3, 2, 1, 0), term(-1, 0, 3, 0)), polynomial(35.0/32, term(1, 3, 0, 0), term(-3, 1, 2, 0)),
		polynomial(105.0/4, term(1, 1, 1, 1)), polynomial(105.0/16, term(1, 2, 0, 1), term(-1, 0, 2, 1)),
		polynomial(21.0/32, term(4, 0, 1, 2), term(-1, 2, 1, 0), term(-1, 0, 3, 0)),
		polynomial(21.0/32, term(4, 1, 0, 2), term(-1, 3, 0, 0), term(-1, 1, 2, 0)),
		polynomial(7.0/16, term(2, 0, 0, 3), term(-3, 2, 0, 1), term(-3, 0, 2, 1)),
	},
	{
		polynomial(315.0/16, term(1, 3, 1, 0), term(-1, 1, 3, 0)),
		polynomial(315.0/32, term(3, 2, 1, 1), term(-1, 0, 3, 1)),
		polynomial(315.0/32, term(1, 3, 0, 1), term(-3, 1, 2, 1)),
		polynomial(315.0/256, term(1, 4, 0, 0), term(-6, 2, 2, 0), term(1, 0, 4, 0)),
		polynomial(45.0/16, term(6, 1, 1, 2), term(-1, 3, 1, 0), term(-1, 1, 3, 0)),
		polynomial(45.0/32, term(4, 0, 1, 3), term(-3, 2, 1, 1), term(-3, 0, 3, 1)),
		polynomial(45.0/32, term(4, 1, 0, 3), term(-3, 3, 0, 1), term(-3, 1, 2, 1)),
		polynomial(45.0/64, term(6, 2, 0, 2), term(-6, 0, 2, 2), term(-1, 4, 0, 0), term(1, 0, 4, 0)),
		polynomial(9.0/256, term(8, 0, 0, 4), term(-24, 2, 0, 2), term(-24, 0, 2, 2), term(3, 4, 0, 0), term(3, 0, 4, 0), term(6, 2, 2, 0)),
	},
}

func term(factor float64, x, y, z int) monomial { return monomial{factor, [3]int{x, y, z}} }

// polynomial scales the terms by √(norm/π).
func polynomial(norm float64, terms ...monomial) []monomial {
	for i := range terms {
		terms[i].factor *= math.Sqrt(norm / math.Pi)
	}
	return terms
}

func (m *monomial) at(d molecule.Vector) float64 {
	return m.factor * Power(d[0], m.powers[0]) * Power(d[1], m.powers[1]) * Power(d[2], m.powers[2])
}

// EachMonomial visits the terms factor·xᵃyᵇzᶜ of r^l·Y_lm, where m counts from 0 to 2l.
func EachMonomial(l, m int, visit func(factor float64, powers [3]int)) {
	for _, t := range solidHarmonics[l][m] {
		visit(t.factor, t.powers)
	}
}

// Count is the number of functions in a list of harmonics.
func Count(harmonics []Harmonic) (n int) {
	for _, h := range harmonics {
		n += 2*h.L + 1
	}
	return n
}

// Reach is the radius beyond which every function vanishes.
func Reach(harmonics []Harmonic) (radius float64) {
	for _, h := range harmonics {
		radius = max(radius, h.Radial.Radius())
	}
	return radius
}

// Evaluate writes all Count functions at displacement d from the atom to values.
func Evaluate(values []float64, harmonics []Harmonic, d molecule.Vector) {
	r := d.Norm()
	for k := range harmonics {
		h := &harmonics[k]
		SolidHarmonics(values, h.L, h.Radial.At(r), d)
		values = values[2*h.L+1:]
	}
}

// SolidHarmonics writes factor·r^l·Y_lm for each m to values.
func SolidHarmonics(values []float64, l int, factor float64, d molecule.Vector) {
	switch l {
	case 0: // s, p and d are nearly all of the work
		values[0] = factor * solidHarmonics[0][0][0].factor
	case 1:
		factor *= solidHarmonics[1][0][0].factor
		values[0], values[1], values[2] = factor*d[0], factor*d[1], factor*d[2]
	case 2:
		x, y, z := d[0], d[1], d[2]
		mixed, axial := factor*solidHarmonics[2][0][0].factor, factor*solidHarmonics[2][4][0].factor
		values[0], values[1], values[2] = mixed*x*y, mixed*y*z, mixed*x*z
		values[3], values[4] = mixed/2*(x*x-y*y), axial*(z*z-(x*x+y*y)/2)
	default:
		for m, terms := range solidHarmonics[l] {
			values[m] = 0
			for i := range terms {
				values[m] += factor * terms[i].at(d)
			}
		}
	}
}

// EvaluateGradients writes the three components of each function's gradient to values.
func EvaluateGradients(values []float64, harmonics []Harmonic, d molecule.Vector) {
	r := d.Norm()
	for _, h := range harmonics {
		radial, slope := h.Radial.At(r), h.Radial.SlopeOverR(r)
		if h.L <= 2 {
			lowGradients(values, h.L, radial, slope, d)
			values = values[3*(2*h.L+1):]
			continue
		}
		for _, terms := range solidHarmonics[h.L] {
			clear(values[:3])
			for _, t := range terms {
				outward := slope * t.at(d)
				for axis, p := range t.powers {
					values[axis] += outward * d[axis]
					if p > 0 {
						lowered := t
						lowered.powers[axis]--
						values[axis] += radial * float64(p) * lowered.at(d)
					}
				}
			}
			values = values[3:]
		}
	}
}

// lowGradients is ∇(f·P) = (f′/r)·P·d + f·∇P for the polynomials P of l ≤ 2.
func lowGradients(values []float64, l int, radial, slope float64, d molecule.Vector) {
	x, y, z := d[0], d[1], d[2]
	set := func(m int, factor, p, px, py, pz float64) {
		outward, own := factor*slope*p, factor*radial
		out := values[3*m:][:3]
		out[0], out[1], out[2] = outward*x+own*px, outward*y+own*py, outward*z+own*pz
	}
	switch factor := solidHarmonics[l][0][0].factor; l {
	case 0:
		set(0, factor, 1, 0, 0, 0)
	case 1:
		set(0, factor, x, 1, 0, 0)
		set(1, factor, y, 0, 1, 0)
		set(2, factor, z, 0, 0, 1)
	default:
		set(0, factor, x*y, y, x, 0)
		set(1, factor, y*z, 0, z, y)
		set(2, factor, x*z, z, 0, x)
		set(3, factor, (x*x-y*y)/2, x, -y, 0)
		set(4, solidHarmonics[2][4][0].factor, z*z-(x*x+y*y)/2, -x, -y, 2*z)
	}
}
