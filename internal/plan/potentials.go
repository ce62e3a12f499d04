package plan

import (
	"cmp"

	"ksdft/internal/fault"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/nuclei"
	"ksdft/internal/parallel"
	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/paw"
	"ksdft/internal/pseudo/paw/generate"
	"ksdft/internal/pseudo/paw/pawxml"
	"ksdft/internal/pseudo/psfile"
	"ksdft/internal/pseudo/tm"
	"ksdft/internal/textfile"
	"ksdft/internal/xc"
)

// source is an element's potential before it is fitted to a grid.
type source struct {
	potential *pseudo.Potential
	// dataset is nil for a norm-conserving potential.
	dataset *paw.Dataset
}

func (s source) onGrid(team parallel.Team, spacing float64, f xc.Functional) (ion nuclei.Ion) {
	if s.dataset == nil {
		ion.Species = s.potential.OnGrid(spacing)
	} else {
		ion.Species, ion.PAW = s.dataset.OnGrid(team, spacing, f)
	}
	return ion
}

// loadPotentials returns a source for each element. None depends on which others are present.
func (s *Setup) loadPotentials(team parallel.Team) ([]source, error) {
	job, elements := s.Job, s.Job.Atoms.Elements()
	sources, errs := make([]source, len(elements)), make([]error, len(elements))
	team.Each(len(elements), func(_, i int) {
		sources[i], errs[i] = s.load(elements[i])
	})
	if err := cmp.Or(errs...); err != nil {
		return nil, err
	}
	for _, source := range sources {
		p := source.potential
		path, isFile := job.Pseudopotentials[p.Element]
		if source.dataset != nil && source.dataset.CoreExchange == nil && s.IsHybrid() {
			return nil, fault.At(path, 0).Errorf("the dataset has no exact_exchange_X_matrix, which %v needs", job.Functional)
		}
		if source.dataset != nil && source.dataset.CoreTau == nil && job.Functional.UsesTau() {
			return nil, fault.At(path, 0).Errorf("the dataset has no ae_core_kinetic_energy_density, which %v needs", job.Functional)
		}
		if p.Doubt != "" {
			s.warn("%s", p.Doubt)
		}
		if p.Foreign != "" || p.Functional != xc.Parent(job.Functional) {
			s.warn("%s: the pseudopotential was made for the functional %s, but the job uses %v", path, p.FunctionalName(), job.Functional)
		}
		if !isFile && source.dataset == nil && tm.FreezesSemicore(p.Element) {
			s.warn("the Troullier-Martins potential of %v freezes its 3s and 3p shells, which take part in bonds: "+
				"lengths may be off by 0.15 Å, and energies by tens of kcal/mol. Use `potentials: paw`", p.Element)
		}
	}
	return sources, nil
}

func (s *Setup) load(e molecule.Element) (source, error) {
	if path, given := s.Job.Pseudopotentials[e]; given {
		return readSource(path, e)
	}
	if s.Job.Potentials == input.PAW {
		recipe, err := generate.BuiltIn(e)
		if err != nil {
			return source{}, s.Place().Errorf("%v", err)
		}
		generated, err := generate.Generate(e, xc.Parent(s.Job.Functional), recipe)
		if err != nil {
			return source{}, err
		}
		return source{potential: generated.Potential(), dataset: generated.Dataset}, nil
	}
	recipe, err := tm.BuiltIn(e)
	if err != nil {
		return source{}, s.Place().Errorf("%v", err)
	}
	generated, err := tm.Generate(e, xc.Parent(s.Job.Functional), recipe)
	if err != nil {
		return source{}, err
	}
	return source{potential: generated.Potential}, nil
}

func readSource(path string, e molecule.Element) (source, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return source{}, err
	}
	if !pawxml.Is(text) {
		potential, err := psfile.Read(path, e)
		return source{potential: potential}, err
	}
	dataset, err := pawxml.Parse(path, text, e)
	if err != nil {
		return source{}, err
	}
	return source{potential: dataset.Potential(), dataset: dataset}, nil
}
