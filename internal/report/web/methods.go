package web

import (
	"fmt"
	"path/filepath"
	"strings"

	"ksdft/internal/input"
	"ksdft/internal/optimize"
	"ksdft/internal/report"
	"ksdft/internal/xc"
)

// methods is a paragraph for a paper, with numbered references.
type methods struct {
	Text       string
	References []string
}

func (m *methods) say(text string, references ...string) {
	m.Text += text
	for _, reference := range references {
		m.References = append(m.References, reference)
		m.Text += fmt.Sprintf(" [%d]", len(m.References))
	}
}

func functionalSource(f xc.Functional) string {
	switch f {
	case xc.LDA:
		return "J. P. Perdew and A. Zunger, Phys. Rev. B 23, 5048 (1981)."
	case xc.PBE0:
		return "C. Adamo and V. Barone, J. Chem. Phys. 110, 6158 (1999)."
	case xc.B3LYP:
		return "P. J. Stephens, F. J. Devlin, C. F. Chabalowski and M. J. Frisch, J. Phys. Chem. 98, 11623 (1994)."
	case xc.R2SCAN:
		return "J. W. Furness, A. D. Kaplan, J. Ning, J. P. Perdew and J. Sun, J. Phys. Chem. Lett. 11, 8208 (2020)."
	case xc.WB97XV:
		return "N. Mardirossian and M. Head-Gordon, Phys. Chem. Chem. Phys. 16, 9904 (2014)."
	case xc.WB97MV:
		return "N. Mardirossian and M. Head-Gordon, J. Chem. Phys. 144, 214110 (2016)."
	}
	return "J. P. Perdew, K. Burke and M. Ernzerhof, Phys. Rev. Lett. 77, 3865 (1996)."
}

func (p Page) methods() (m methods) {
	job := p.Job
	m.say(fmt.Sprintf("Kohn-Sham calculations were done with ksdft %s, on a real-space grid with a spacing of %.3g bohr, using the %s functional",
		p.Version, p.Grid.Spacing, p.Functional()), functionalSource(job.Functional))
	if job.Functional.Nonlocal != (xc.VV10{}) {
		m.say(", which has VV10 nonlocal correlation", "O. A. Vydrov and T. Van Voorhis, J. Chem. Phys. 133, 244103 (2010).")
	}
	if job.Dispersion {
		m.say(" with D3(BJ) dispersion", "S. Grimme, J. Antony, S. Ehrlich and H. Krieg, J. Chem. Phys. 132, 154104 (2010).",
			"S. Grimme, S. Ehrlich and L. Goerigk, J. Comput. Chem. 32, 1456 (2011).")
	}
	p.sayCores(&m)
	if job.Smearing > 0 {
		m.say(". Occupations followed Fermi-Dirac statistics", "N. D. Mermin, Phys. Rev. 137, A1441 (1965).")
	}
	if !job.Solvent.IsGas() {
		m.say(fmt.Sprintf(". The solvent (%v, ε = %g) was the SMD continuum", job.Solvent, job.Solvent.Epsilon),
			"A. V. Marenich, C. J. Cramer and D. G. Truhlar, J. Phys. Chem. B 113, 6378 (2009).")
	}
	if p.Compared != nil || job.Solver.Method.Direction != optimize.QuasiNewton {
		m.say(". The energy was minimised on the Grassmann manifold",
			"X. Dai, L. Zhang and A. Zhou, An Adaptive Step Size Strategy for Orthogonality Constrained Line Search Methods.")
	}
	if p.Relaxation != nil && p.Relaxation.Converged {
		m.say(fmt.Sprintf(". The geometry was optimised to a largest force of %.1e hartree/bohr", p.Relaxation.MaxForce))
	}
	if p.Spectrum != nil {
		m.say(". Harmonic frequencies are from finite differences of analytic forces, unscaled, and the thermochemistry is that of a rigid rotor with harmonic oscillators")
		if limit := p.Thermo.QuasiHarmonic; limit > 0 {
			m.say(fmt.Sprintf(", with free rotors' entropy below %g cm⁻¹", limit), "S. Grimme, Chem. Eur. J. 18, 9955 (2012).")
		}
	}
	m.say(". Atomic charges are Hirshfeld's", "F. L. Hirshfeld, Theor. Chim. Acta 44, 129 (1977).")
	m.say(".")
	return m
}

func (p Page) sayCores(m *methods) {
	var files []string
	for _, e := range p.Atoms.Elements() {
		if path, given := p.Job.Pseudopotentials[e]; given {
			files = append(files, fmt.Sprintf("%s for %v", report.Plain(filepath.Base(path)), e))
		}
	}
	switch {
	case len(files) == len(p.Atoms.Elements()):
	case p.Job.Potentials == input.PAW:
		m.say(". The cores were frozen in the projector augmented-wave method", "P. E. Blöchl, Phys. Rev. B 50, 17953 (1994).")
	default:
		m.say(". The cores were replaced by norm-conserving pseudopotentials", "N. Troullier and J. L. Martins, Phys. Rev. B 43, 1993 (1991).")
	}
	if files != nil {
		m.say(". Potentials were read from " + strings.Join(files, ", "))
	}
}
