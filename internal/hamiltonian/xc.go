package hamiltonian

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/grid"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
	"ksdft/internal/pseudo"
	"ksdft/internal/xc"
)

// exchangeCorrelation is Σ w·e(ρ + ρ_core, ∇(ρ + ρ_core)). Its potential is the exact
// derivative of that sum: the divergence is minus the transpose of the discrete gradient.
type exchangeCorrelation struct {
	system *System
	// core and withCore are nil without a core correction.
	core             grid.Field
	withCore         []grid.Field
	gradient, change spinGradient
}

// spinGradient is indexed by spin and axis. It is empty for a functional that needs no gradient.
type spinGradient [][3]grid.Field

var xcKind = termKind{
	name:  "xc",
	build: func(s *System) Term { return &exchangeCorrelation{system: s} },
	memory: func(p Physics, size Size) float64 {
		fields := 0
		if p.hasCore() {
			fields += 1 + p.Electrons.Spins()
		}
		if p.Functional.UsesGradient() {
			return 8 * (size.Points*float64(fields+3*p.Electrons.Spins()) + 1.5*size.BoxPoints)
		}
		return 8 * size.Points * float64(fields)
	},
}

func (p Physics) hasCore() bool {
	return slices.ContainsFunc(p.Ions, func(ion nuclei.Ion) bool { return ion.Core.Radius() > 0 })
}

func (x *exchangeCorrelation) Place() {
	if !x.system.hasCore() {
		return
	}
	x.core = nuclei.Superpose(x.system.Grid, x.system.Ions, func(ion nuclei.Ion) pseudo.Table { return ion.Core })
	if x.withCore == nil {
		x.withCore = x.system.newSpinFields()
	}
}

// addCore gives each spin an equal share of the core density.
func (x *exchangeCorrelation) addCore(density []grid.Field) []grid.Field {
	if x.core == nil {
		return density
	}
	x.system.Grid.For(func(w *block.Worker) {
		for spin, d := range density {
			block.Combine(x.withCore[spin][w.Lo:w.Hi], 1, d[w.Lo:], 1/float64(len(density)), x.core[w.Lo:])
		}
	})
	return x.withCore
}

func (x *exchangeCorrelation) differentiate(gradient *spinGradient, fields []grid.Field) {
	g := x.system.Grid
	if !x.system.Functional.UsesGradient() {
		return
	}
	for spin, f := range fields {
		if spin == len(*gradient) {
			*gradient = append(*gradient, [3]grid.Field{g.NewField(), g.NewField(), g.NewField()})
		}
		g.Gradient((*gradient)[spin], f)
	}
}

// batch views points [lo, hi) of densities with this gradient.
func (g spinGradient) batch(density []grid.Field, lo, hi int) (b xc.Batch) {
	b.Spins = len(density)
	for spin, f := range density {
		b.Density[spin] = f[lo:hi]
	}
	for spin := range g {
		for axis, component := range g[spin] {
			b.Gradient[spin][axis] = component[lo:hi]
		}
	}
	return b
}

func (x *exchangeCorrelation) Add(state *State, operator *Operator, energies *Energies) {
	energies.Add(XC, x.addPotential(state.Density, operator.Potential))
}

// addPotential adds ∂e/∂ρ − ∇·∂e/∂∇ρ to potential, and returns the energy.
func (x *exchangeCorrelation) addPotential(density, potential []grid.Field) float64 {
	g := x.system.Grid
	density = x.addCore(density)
	x.differentiate(&x.gradient, density)
	energy := g.Total(func(w *block.Worker, lo, hi int) float64 {
		b := x.gradient.batch(density, lo, hi)
		b.Energy = block.Buffer[float64](w, block.ColumnSlot, hi-lo)
		for spin, v := range potential {
			b.Potential[spin] = v[lo:hi]
		}
		xc.Add(x.system.Functional, &b)
		return floats.Dot(b.Energy, g.Volumes[lo:hi])
	})
	for spin, flux := range x.gradient {
		g.SubtractDivergence(potential[spin], flux)
	}
	return energy
}

func (x *exchangeCorrelation) Curvature(state, change *State) float64 {
	g := x.system.Grid
	density := x.addCore(state.Density)
	x.differentiate(&x.gradient, density)
	x.differentiate(&x.change, change.Density)
	return g.Total(func(_ *block.Worker, lo, hi int) float64 {
		at := x.gradient.batch(density, lo, hi)
		along := x.change.batch(change.Density, lo, hi)
		return xc.SumCurvature(x.system.Functional, &at, &along, g.Volumes[lo:hi])
	})
}

// AddForces adds ∫v_xc·∇ρ_core,a, with the mean potential of the spins.
func (x *exchangeCorrelation) AddForces(state *State, forces []molecule.Vector) {
	if x.core == nil {
		return
	}
	potential := x.system.newSpinFields()
	x.addPotential(state.Density, potential)
	up, down := potential[0], potential[len(potential)-1]
	nuclei.SumPerIon(x.system.Grid, x.system.Ions, forces, func(p *nuclei.Patch, ion nuclei.Ion) (sum molecule.Vector) {
		for first, distances := range p.Near(ion.Position, ion.Core.Radius()) {
			for k, r := range distances {
				i := first + k
				sum = sum.Plus(p.From(ion.Position, i).Times((up[p.Lo+i] + down[p.Lo+i]) / 2 * x.system.Grid.Volumes[p.Lo+i] * ion.Core.SlopeOverR(r)))
			}
		}
		return sum
	})
}
