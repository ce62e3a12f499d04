package hamiltonian

import (
	"ksdft/internal/block"
	"ksdft/internal/exchange"
)

// Lagged is a costly term that a minimisation holds fixed, as it was for earlier orbitals. One outer loop refreshes all of them.
type Lagged interface {
	Term
	// Refresh makes the term exact for some orbitals.
	Refresh(orbitals Orbitals, need Rebuilding) error
}

// Rebuilding says what a Refresh must deliver.
type Rebuilding = exchange.Need

// Orbitals is what a lagged term may ask of orbitals of either precision.
type Orbitals interface {
	// Exchange is a Fock build for each spin.
	Exchange(need Rebuilding) ([]exchange.Operator, error)
	// State has the density of the orbitals.
	State() *State
}

// HasLagged reports whether any term needs Refresh.
func (s *System) HasLagged() bool {
	_, found := findTerm[Lagged](s)
	return found
}

// Refresh brings the lagged terms up to date for the orbitals u with the system's occupations.
func (m *Model[T]) Refresh(u Frame[T], need Rebuilding) error {
	m.Operator.LowRank = nil
	for _, term := range m.terms {
		if lagged, ok := term.(Lagged); ok {
			if err := lagged.Refresh(orbitalsOf[T]{model: m, u: u}, need); err != nil {
				return err
			}
		}
	}
	return nil
}

// ExtendExchange makes a spin's exact exchange, which must be fresh and have no well, exact for some empty orbitals too.
// It returns how far their levels fall at first order.
func (m *Model[T]) ExtendExchange(spin int, u, empty block.Matrix[T], residual float64) (falls []float64) {
	m.Release()
	return m.exchangeProblem().Extend(&m.Operator.LowRank[spin].Operator, u, empty, m.Occupations[spin], residual)
}

type orbitalsOf[T block.Float] struct {
	model *Model[T]
	u     Frame[T]
}

func (o orbitalsOf[T]) State() *State {
	o.model.MeasureDensity(&o.model.State, o.u)

	return &o.model.State
}

func (o orbitalsOf[T]) Exchange(need Rebuilding) ([]exchange.Operator, error) {
	return o.model.exchangeProblem().Build(o.u, o.model.Occupations, need)
}

func (m *Model[T]) exchangeProblem() *exchange.Problem[T] {
	return &exchange.Problem[T]{
		Grid:               m.Grid,
		Ions:               m.Ions,
		Layout:             m.Layout,
		Coulomb:            m.Coulomb,
		Projectors:         m.Projectors(),
		Excess:             m.Excess,
		Exact:              m.Functional.Exact,
		Capacity:           m.Electrons.Capacity(),
		IntegerOccupations: m.Smearing == 0,
	}
}
