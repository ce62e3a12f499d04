package solvent

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/parallel"
)

// Field is the dielectric's response on a cavity, by IEF-PCM (Cancès, Mennucci and Tomasi, J. Chem. Phys. 107, 3032).
// For the solute's potential v at the points, its energy is
//
//	E = −½·vᵀS⁻¹(v − c·R⁻¹v),  R = 2π + c − DA,  c = 4π/(ε − 1),
//
// where S is the charges' interaction, D its derivative along the normal, and A the areas.
type Field struct {
	team parallel.Team
	*Cavity
	c    float64
	s, r *dense.Factors
}

// Bytes is the memory of the cavity's Field.
func (c *Cavity) Bytes() float64 { return 16 * math.Pow(float64(len(c.Points)), 2) }

// Field factorises the matrices for some atoms.
func (s Solvent) Field(team parallel.Team, atoms molecule.Atoms, frames Frames) *Field {
	f := &Field{team: team, Cavity: s.Cavity(atoms, frames), c: 4 * math.Pi / (s.Epsilon - 1)}
	n := len(f.Points)
	interaction, response := block.New[float64](n, n), block.New[float64](n, n)
	f.team.Each(n, func(_, i int) {
		rowS, rowR := interaction.Row(i), response.Row(i)
		for j := range n {
			other := &f.patches[j]
			if j == i {
				rowS[j] = other.selfS
				rowR[j] = 2*math.Pi + f.c - other.selfD*other.area
				continue
			}
			x, y, z, value, first, _ := f.between(i, j)
			rowS[j] = value
			rowR[j] = first * (x*other.normal[0] + y*other.normal[1] + z*other.normal[2]) * other.area
		}
	})
	f.s, f.r = dense.FactoriseSymmetric(team, interaction), dense.Factorise(team, response)
	return f
}

// Response is the dielectric's to one potential.
type Response struct {
	Energy float64
	// Charges are ∂E/∂v.
	Charges []float64
	// p = S⁻¹v, u = R⁻¹v, t = S⁻¹(v − c·u) and y = R⁻ᵀp.
	p, u, t, y []float64
}

func (f *Field) both(first, second func()) {
	f.team.All(first, second)
}

// Respond takes the solute's potential at the points.
func (f *Field) Respond(v []float64) (r Response) {
	f.both(func() { r.p = f.s.Solve(v) }, func() { r.u = f.r.Solve(v) })
	f.both(func() { r.t = f.s.Solve(floats.AddScaledTo(make([]float64, len(v)), v, -f.c, r.u)) }, func() { r.y = f.r.SolveTransposed(r.p) })
	r.Charges = make([]float64, len(v))
	for i := range v {
		r.Charges[i] = -(r.t[i] + r.p[i] - f.c*r.y[i]) / 2
	}
	r.Energy = floats.Dot(r.Charges, v) / 2
	return r
}

// Gradient is that of a response's energy by the atoms' positions: ½·pᵀ·∇S·t + ½c·yᵀ·∇(DA)·u,
// and what it gains as the points move through the solute's potential, whose gradient at each is given.
func (f *Field) Gradient(r Response, potentialSlopes []molecule.Vector) []molecule.Vector {
	slopes := make([]patchSlopes, len(f.Points))
	f.team.Each(len(f.Points), func(_, i int) { slopes[i] = f.slopes(r, i) })
	gradient, byAngle := make([]molecule.Vector, len(f.spheres)), make([]molecule.Vector, len(f.spheres))
	for i, atom := range f.Owners {
		byPoint := slopes[i].byPoint.Plus(potentialSlopes[i].Times(r.Charges[i]))
		gradient[atom] = gradient[atom].Plus(byPoint)
		byPoint = byPoint.Plus(f.spheres.addExposureGradient(gradient, slopes[i].byExposure, atom, f.Points[i]))
		byNormal := byPoint.Times(f.spheres[atom].radius).Plus(slopes[i].byNormal)
		byAngle[atom] = byAngle[atom].Plus(f.patches[i].normal.Cross(byNormal))
	}
	for atom, slope := range byAngle {
		f.frames.addRotation(gradient, f.spheres, atom, slope)
	}
	return gradient
}

// patchSlopes are the energy's derivatives by a point's position, by its normal, and by the logarithm of its exposure.
type patchSlopes struct {
	byPoint, byNormal molecule.Vector
	byExposure        float64
}

func (f *Field) slopes(r Response, i int) patchSlopes {
	own := &f.patches[i]
	ownDipole := f.c * own.area * r.u[i]
	byExposure := r.y[i]*own.selfD*ownDipole - r.p[i]*own.selfS*r.t[i]
	var sumX, sumY, sumZ, normalX, normalY, normalZ, alongNormal float64
	for j := range f.patches {
		if j == i {
			continue
		}
		other := &f.patches[j]
		x, y, z, _, first, second := f.between(i, j)
		// D_ij = −first·(r·n_j) and D_ji = first·(r·n_i) come with these weights.
		weightIJ, weightJI := r.y[i]*f.c*other.area*r.u[j], r.y[j]*ownDipole
		ownDot := x*own.normal[0] + y*own.normal[1] + z*own.normal[2]
		otherDot := x*other.normal[0] + y*other.normal[1] + z*other.normal[2]
		radial := first*(r.p[i]*r.t[j]+r.p[j]*r.t[i]) + second*(weightJI*ownDot-weightIJ*otherDot)
		sumX += radial*x - weightIJ*first*other.normal[0]
		sumY += radial*y - weightIJ*first*other.normal[1]
		sumZ += radial*z - weightIJ*first*other.normal[2]
		alongNormal += weightJI * first
		normalX += weightJI * first * x
		normalY += weightJI * first * y
		normalZ += weightJI * first * z
	}
	byNormal := molecule.Vector{normalX, normalY, normalZ}
	return patchSlopes{
		byPoint:    molecule.Vector{sumX, sumY, sumZ}.Plus(own.normal.Times(alongNormal)).Times(0.5),
		byNormal:   byNormal.Times(0.5),
		byExposure: (byExposure + byNormal.Dot(own.normal)) / 2,
	}
}
