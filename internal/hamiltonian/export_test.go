package hamiltonian

// TermNames lists every kind of term.
func TermNames() (names []string) {
	for _, kind := range allTerms() {
		names = append(names, kind.name)
	}
	return names
}

// EachTermAlone leaves the system with one of its terms at a time, and last with none.
func (s *System) EachTermAlone(visit func(name string)) {
	terms := s.terms
	for i, kind := range append(s.termKinds(), termKind{name: "kinetic"}) {
		s.terms = terms[i:min(i+1, len(terms))]
		if kind.name == solventKind.name { // it reads the potential of the term before it
			s.terms = terms[i-1 : i+1]
		}
		visit(kind.name)
	}
}

// ExchangeEnergy is that of the last Refresh, for spin up.
func (s *System) ExchangeEnergy() float64 {
	x, _ := findTerm[*exactExchange](s)
	return x.operators[0].Energy
}
