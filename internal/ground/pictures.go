package ground

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/grid"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
)

// Pictures are a solution's fields, for cube files and the page.
type Pictures struct {
	// Grid lies at Origin in the user's frame, and runs along Axes.
	Grid   *grid.Grid
	Origin molecule.Vector
	Axes   molecule.Axes
	Atoms  molecule.Atoms
	// Valences are the charges of the pseudo-ions.
	Valences []float64
	Fields   []Picture
}

// Picture is one field.
type Picture struct {
	// Cube is the request that it answers.
	Cube input.Cube
	// Name is fit for a file name; Title says what it is, with the unit.
	Name, Title string
	Values      grid.Field
}

func (s *solve) pictures() Pictures {
	p := Pictures{Grid: s.grid, Origin: s.problem.Origin, Axes: s.problem.Axes, Atoms: s.problem.Atoms}
	for _, ion := range s.system.Ions {
		p.Valences = append(p.Valences, ion.Charge)
	}
	for _, cube := range s.request.Properties.Pictures {
		for _, picture := range s.picturesOf(cube) {
			picture.Cube = cube
			p.Fields = append(p.Fields, picture)
		}
	}
	return p
}

// picturesOf returns one field, or one for each spin.
func (s *solve) picturesOf(cube input.Cube) (pictures []Picture) {
	system := s.system
	switch cube.Quantity {
	case input.Density:
		density := system.CompensatedDensity(0)
		if system.Spins() == 2 {
			floats.Add(density, system.CompensatedDensity(1))
		}
		return []Picture{{Name: cube.Name, Title: "valence density, electrons/bohr^3", Values: density}}
	case input.SpinDensity:
		difference := system.CompensatedDensity(0)
		floats.Sub(difference, system.CompensatedDensity(system.Spins()-1))
		return []Picture{{Name: cube.Name, Title: "spin density (up - down), electrons/bohr^3", Values: difference}}
	case input.ElectrostaticPotential:
		const title = "electrostatic potential of the pseudo-ions and the valence density, hartree/e"
		return []Picture{{Name: cube.Name, Title: title, Values: system.ElectrostaticPotential()}}
	}
	for spin, levels := range s.levels {
		picture := Picture{Name: cube.Name}
		if index, isOrbital := cube.Orbital(len(levels.occupied)); isOrbital {
			if index < 0 || index >= len(levels.occupied)+len(levels.empty) {
				continue
			}
			picture.Title, picture.Values = "orbital "+cube.Name+", bohr^-3/2", s.eigenfunction(spin, index)
		} else {
			picture.Title, picture.Values = "local Kohn-Sham potential, hartree", system.LocalPotential(spin)
		}
		if len(s.levels) == 2 {
			picture.Name += [2]string{".up", ".down"}[spin]
		}
		pictures = append(pictures, picture)
	}
	return pictures
}

// eigenfunction has ∫ψ² = 1.
func (s *solve) eigenfunction(spin, index int) grid.Field {
	field := s.grid.NewField()
	for p, value := range s.representation.orbital(s, spin, index)[:s.grid.Rows] {
		field[p] = value / math.Sqrt(s.grid.Volumes[p])
	}
	return field
}
