package main

import (
	"cmp"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"ksdft/internal/fault"
	"ksdft/internal/input"
	"ksdft/internal/molecule"
	"ksdft/internal/pseudo/paw/generate"
	"ksdft/internal/pseudo/paw/pawxml"
	"ksdft/internal/pseudo/psfile"
	"ksdft/internal/pseudo/tm"
	"ksdft/internal/report"
	"ksdft/internal/xc"
)

type pseudoFlags struct {
	functional, potentials, local, upf, xml, plot string
	radii                                         []float64
	coreRadius                                    float64
}

func (a *app) pseudoCommand() *cobra.Command {
	var f pseudoFlags
	cmd := &cobra.Command{
		Use:   "pseudo ELEMENT",
		Short: "Generate, check and export a PAW dataset or a Troullier-Martins pseudopotential",
		Example: "  ksdft pseudo C\n  ksdft pseudo Fe --xc pbe --xml Fe.xml --plot Fe.png\n" +
			"  ksdft pseudo Si --xc pbe --radii 1.8,1.8,2.0 --upf Si.upf",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.pseudo(args[0], f, cmd.Flags().Changed) },
	}
	for _, e := range generate.Elements() {
		cmd.ValidArgs = append(cmd.ValidArgs, e.String())
	}
	flags := cmd.Flags()
	flags.StringVar(&f.functional, "xc", "lda", "the functional: lda or pbe")
	flags.StringVar(&f.potentials, "potentials", "", "paw or tm (default: as in a job, unless the element or another flag has only one of them)")
	flags.Float64SliceVar(&f.radii, "radii", nil, "cut-off radii in bohr for s, p, d, f, or one for all (default: the built-in ones)")
	flags.Lookup("radii").DefValue = ""
	flags.StringVar(&f.local, "local", "", "tm: the local channel, s, p, d or f (default: the built-in one)")
	flags.Float64Var(&f.coreRadius, "core-radius", 0, "tm: radius of the core correction in bohr, 0 for none (default: the built-in one)")
	flags.StringVar(&f.upf, "upf", "", "tm: write the potential to this UPF file")
	flags.StringVar(&f.xml, "xml", "", "paw: write the dataset to this PAW-XML file")
	flags.StringVar(&f.plot, "plot", "", "plot the potentials (tm) or the logarithmic derivatives (paw) to this PNG or SVG file")
	flags.BoolVar(&a.json, "json", false, "print the checks as JSON")
	return cmd
}

func (a *app) pseudo(symbol string, f pseudoFlags, given func(flag string) bool) error {
	element, known := molecule.ParseElement(symbol)
	if !known {
		return fault.Errorf("unknown element %q", symbol)
	}
	index := slices.Index([]string{"lda", "pbe"}, strings.ToLower(f.functional))
	if index < 0 {
		return fault.Errorf("--xc must be lda or pbe; hybrid functionals use PBE's potentials")
	}
	functional := []xc.Functional{xc.LDA, xc.PBE}[index]
	if f.plot != "" && !slices.Contains(report.Formats, f.plotFormat()) {
		return fault.Errorf("--plot must name a .png or .svg file")
	}
	kind, err := f.kind(element, functional, given)
	if err != nil {
		return err
	}
	if kind == input.PAW {
		return a.pseudoPAW(element, functional, f)
	}
	g, err := f.generateTM(element, functional, given("core-radius"))
	if err != nil {
		return err
	}
	return a.pseudoTM(g, f)
}

func (f pseudoFlags) plotFormat() string {
	return strings.TrimPrefix(strings.ToLower(filepath.Ext(f.plot)), ".")
}

func (f pseudoFlags) kind(element molecule.Element, functional xc.Functional, given func(flag string) bool) (input.Potentials, error) {
	onlyTM := given("upf") || given("local") || given("core-radius")
	kind := input.DefaultPotentials(functional)
	switch {
	case f.potentials != "":
		kind = input.Potentials(slices.Index(input.PotentialsNames, strings.ToLower(f.potentials)))
	case onlyTM:
		kind = input.TroullierMartins
	case given("xml"), !slices.Contains(tm.Elements(), element):
		kind = input.PAW
	case given("radii"):
		kind = input.TroullierMartins
	}
	switch {
	case kind < 0:
		return 0, fault.Errorf("--potentials must be paw or tm")
	case kind == input.PAW && onlyTM, kind != input.PAW && given("xml"):
		return 0, fault.Errorf("--upf, --local and --core-radius are for Troullier-Martins potentials, and --xml is for PAW datasets")
	}
	return kind, nil
}

// export writes a file if its flag was given.
func (a *app) export(path string, fill func(w io.Writer) error) error {
	if path == "" {
		return nil
	}
	return a.runner.Export(path, fill)
}

func (a *app) pseudoPAW(element molecule.Element, functional xc.Functional, f pseudoFlags) error {
	recipe, err := generate.BuiltIn(element)
	if err != nil {
		return err
	}
	if len(f.radii) > 0 {
		recipe = recipe.WithRadii(f.radii)
	}
	g, err := generate.Generate(element, functional, recipe)
	if err != nil {
		return fault.Errorf("%v: %v", element, err)
	}
	checks, err := g.Check()
	if err != nil {
		return err
	}
	if a.json {
		err = report.DatasetJSON(a.out, report.NewStamp(version), g, checks)
	} else {
		err = report.DatasetSummary(a.out, g, checks)
	}
	err = cmp.Or(err, a.export(f.plot, func(w io.Writer) error { return report.DatasetFigure(g).Write(w, f.plotFormat()) }))
	if len(checks.Ghosts) > 0 {
		return cmp.Or(err, errors.New("the dataset has a ghost state, and is not exported; try other radii"))
	}
	if !checks.Passed() {
		a.Warn(element.String(), "the dataset misses a check; smaller radii usually help")
	}
	return cmp.Or(err, a.export(f.xml, func(w io.Writer) error { return pawxml.Write(w, g.Dataset, g.AtomEnergies(), report.DatasetText(g)) }))
}

func (f pseudoFlags) generateTM(element molecule.Element, functional xc.Functional, coreGiven bool) (*tm.Generated, error) {
	recipe, err := tm.BuiltIn(element)
	if err != nil {
		return nil, err
	}
	if len(f.radii) == 1 {
		recipe.Radii = slices.Repeat(f.radii, len(recipe.Radii))
	} else if len(f.radii) > 1 {
		recipe.Radii, recipe.Local = f.radii, min(recipe.Local, len(f.radii)-1)
	}
	if f.local != "" {
		if recipe.Local = slices.Index([]string{"s", "p", "d", "f"}, strings.ToLower(f.local)); recipe.Local < 0 {
			return nil, fault.Errorf("--local must be s, p, d or f")
		}
	}
	if coreGiven {
		recipe.CoreRadius = f.coreRadius
	}
	g, err := tm.Generate(element, functional, recipe)
	if err != nil {
		return nil, fault.Errorf("%v: %v", element, err)
	}
	return g, nil
}

func (a *app) pseudoTM(g *tm.Generated, f pseudoFlags) error {
	checks, err := g.Check()
	if err != nil {
		return err
	}
	if a.json {
		err = report.PseudoJSON(a.out, report.NewStamp(version), g, checks)
	} else {
		err = report.PseudoSummary(a.out, g, checks)
	}
	err = cmp.Or(err, a.export(f.plot, func(w io.Writer) error { return report.PseudoFigure(g).Write(w, f.plotFormat()) }))
	if len(checks.Ghosts) > 0 {
		return cmp.Or(err, errors.New("the potential has a ghost state, and is not exported; try other radii or another --local"))
	}
	err = cmp.Or(err, a.export(f.upf, func(w io.Writer) error { return psfile.WriteUPF(w, g.Potential, report.RecipeText(g)) }))
	if !checks.Passed() {
		a.Warn(g.Element.String(), "the potential misses a check; smaller radii or a core correction usually help")
	}
	return err
}
