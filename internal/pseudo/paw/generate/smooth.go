package generate

import (
	"errors"

	"gonum.org/v1/gonum/mat"

	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/radial"
)

// evenPolynomial is Σ c[k]·(r/radius)^(2k).
type evenPolynomial struct {
	radius       float64
	coefficients []float64
}

func (p evenPolynomial) at(r float64) (sum float64) {
	x := r * r / (p.radius * p.radius)
	for k := len(p.coefficients) - 1; k >= 0; k-- {
		sum = sum*x + p.coefficients[k]
	}
	return sum
}

// kinetic is the polynomial q with T·r^(l+1)·p = r^(l+1)·q.
func (p evenPolynomial) kinetic(l int) evenPolynomial {
	q := evenPolynomial{radius: p.radius}
	for k := 1; k < len(p.coefficients); k++ {
		q.coefficients = append(q.coefficients, -float64(k*(2*k+2*l+1))*p.coefficients[k]/(p.radius*p.radius))
	}
	return q
}

// joining returns the linear conditions for a polynomial of so many terms to join f at mesh point cut, with count−1 derivatives.
func joining(mesh radial.Mesh, f []float64, cut, count, terms int) (conditions *mat.Dense, targets []float64) {
	const margin = 8
	near := radial.Mesh{R: mesh.R[cut-margin : cut+margin+1], Step: mesh.Step}
	f = f[cut-margin : cut+margin+1]
	conditions = mat.NewDense(count, terms, nil)
	for order := range count {
		targets = append(targets, f[margin]*pseudo.Power(mesh.R[cut], order))
		f = near.Derivative(f)
		for k := range terms {
			factor := 1.0
			for i := range order {
				factor *= float64(2*k - i)
			}
			conditions.Set(order, k, factor)
		}
	}
	return conditions, targets
}

var errNoPolynomial = errors.New("no smooth continuation at this radius")

// continueInward replaces f inside mesh point cut by the even polynomial of so many terms that joins it most smoothly.
func continueInward(mesh radial.Mesh, f []float64, cut, terms int) ([]float64, error) {
	conditions, targets := joining(mesh, f, cut, terms, terms)
	var solution mat.VecDense
	if solution.SolveVec(conditions, mat.NewVecDense(terms, targets)) != nil {
		return nil, errNoPolynomial
	}
	p := evenPolynomial{radius: mesh.R[cut], coefficients: solution.RawVector().Data}
	return mesh.Tabulate(func(i int, r float64) float64 {
		if i < cut {
			return p.at(r)
		}
		return f[i]
	}), nil
}

// A smooth wave joins with three derivatives, so that its projector has one. Its further terms minimise the kinetic
// energy in waves above softWave (Rappe, Rabe, Kaxiras and Joannopoulos, Phys. Rev. B 41, 1227), which the grid carries poorly.
const (
	waveConditions = 4
	softWave       = 6.5 // 1/bohr
	hardWave       = 16.0
)

// softener holds the Bessel transforms of one channel, between softWave and hardWave.
type softener struct {
	mesh   radial.Mesh
	l, cut int
	// radii are evenly spaced. transform is wave numbers × radii, with the weight q² and a window that drops the tail.
	radii     []float64
	transform *mat.Dense
}

func newSoftener(mesh radial.Mesh, l, cut int) *softener {
	const points, waves, reach = 120, 32, 3.0 // in cut-off radii
	s := &softener{mesh: mesh, l: l, cut: cut, transform: mat.NewDense(waves, points, nil)}
	end := reach * mesh.R[cut]
	for i := range points {
		r := end * (float64(i) + 0.5) / points
		s.radii = append(s.radii, r)
		window := pseudo.Taper(r, 1.2*mesh.R[cut], end)
		for k := range waves {
			q := softWave + (hardWave-softWave)*(float64(k)+0.5)/waves
			s.transform.Set(k, i, q*q*r*window*window*pseudo.Power(q*r, l)*pseudo.ReducedBessel(l, q*r))
		}
	}
	return s
}

// soften returns the polynomial p for which r^(l+1)·p continues the wave u inward.
func (s *softener) soften(u []float64, waveTerms int) (evenPolynomial, error) {
	radius := s.mesh.R[s.cut]
	terms, tail := mat.NewDense(len(s.radii), waveTerms, nil), mat.NewVecDense(len(s.radii), nil)
	for i, r := range s.radii {
		for k := 0; r < radius && k < waveTerms; k++ {
			terms.Set(i, k, pseudo.Power(r, s.l+1)*pseudo.Power(r/radius, 2*k))
		}
		if r >= radius {
			tail.SetVec(i, s.mesh.At(u, r))
		}
	}
	var a, normal mat.Dense
	var b, pull mat.VecDense
	a.Mul(s.transform, terms)
	b.MulVec(s.transform, tail)
	normal.Mul(a.T(), &a)
	pull.MulVec(a.T(), &b)

	// Least squares of A·c + b, with Lagrange multipliers for the conditions.
	reduced := s.mesh.Tabulate(func(i int, r float64) float64 { return u[i] / pseudo.Power(r, s.l+1) })
	conditions, targets := joining(s.mesh, reduced, s.cut, waveConditions, waveTerms)
	n, scale := waveTerms+waveConditions, 1/mat.Norm(&normal, 2)
	system, right := mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
	for k := range waveTerms {
		right.SetVec(k, -scale*pull.AtVec(k))
		for j := range waveTerms {
			system.Set(k, j, scale*normal.At(k, j))
		}
		for order, target := range targets {
			system.Set(waveTerms+order, k, conditions.At(order, k))
			system.Set(k, waveTerms+order, conditions.At(order, k))
			right.SetVec(waveTerms+order, target)
		}
	}
	var solution mat.VecDense
	if solution.SolveVec(system, right) != nil {
		return evenPolynomial{}, errNoPolynomial
	}
	return evenPolynomial{radius: radius, coefficients: solution.RawVector().Data[:waveTerms]}, nil
}
