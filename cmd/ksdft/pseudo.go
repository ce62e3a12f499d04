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
	"ksdft/internal/molecule"
	"ksdft/internal/outfile"
	"ksdft/internal/pseudo/psfile"
	"ksdft/internal/pseudo/tm"
	"ksdft/internal/report"
	"ksdft/internal/xc"
)

type pseudoFlags struct {
	functional, local, upf, plot string
	radii                        []float64
	coreRadius                   float64
}

func (a *app) pseudoCommand() *cobra.Command {
	var f pseudoFlags
	cmd := &cobra.Command{
		Use:     "pseudo ELEMENT",
		Short:   "Generate, check and export a Troullier-Martins pseudopotential",
		Example: "  ksdft pseudo C\n  ksdft pseudo Si --xc pbe --radii 1.8,1.8,2.0 --upf Si.upf --plot Si.png",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			g, err := f.generate(args[0], cmd.Flags().Changed("core-radius"))
			if err != nil {
				return err
			}
			return a.pseudo(g, f)
		},
	}
	for _, e := range tm.Elements() {
		cmd.ValidArgs = append(cmd.ValidArgs, e.String())
	}
	flags := cmd.Flags()
	flags.StringVar(&f.functional, "xc", "lda", "the functional: lda or pbe")
	flags.Float64SliceVar(&f.radii, "radii", nil, "cut-off radii in bohr for s, p, d, f, or one for all (default: the built-in ones)")
	flags.Lookup("radii").DefValue = ""
	flags.StringVar(&f.local, "local", "", "the local channel: s, p, d or f (default: the built-in one)")
	flags.Float64Var(&f.coreRadius, "core-radius", 0, "radius of the core correction in bohr, 0 for none (default: the built-in one)")
	flags.StringVar(&f.upf, "upf", "", "write the potential to this UPF file")
	flags.StringVar(&f.plot, "plot", "", "plot the potentials to this PNG or SVG file")
	flags.BoolVar(&a.json, "json", false, "print the checks as JSON")
	return cmd
}

func (f pseudoFlags) generate(symbol string, coreGiven bool) (*tm.Generated, error) {
	element, known := molecule.ParseElement(symbol)
	if !known {
		return nil, fault.Errorf("unknown element %q", symbol)
	}
	recipe, err := tm.BuiltIn(element)
	if err != nil {
		return nil, err
	}
	functional := slices.Index(xc.Names(), strings.ToLower(f.functional))
	if functional < 0 {
		return nil, fault.Errorf("--xc must be lda or pbe")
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
	g, err := tm.Generate(element, xc.Choices()[functional], recipe)
	if err != nil {
		return nil, fault.Errorf("%v: %v", element, err)
	}
	return g, nil
}

func (a *app) pseudo(g *tm.Generated, f pseudoFlags) error {
	format := strings.TrimPrefix(strings.ToLower(filepath.Ext(f.plot)), ".")
	if f.plot != "" && !slices.Contains(report.Formats, format) {
		return fault.Errorf("--plot must name a .png or .svg file")
	}
	checks, err := g.Check()
	if err != nil {
		return err
	}
	if a.json {
		err = report.PseudoJSON(a.out, report.NewStamp(version), g, checks)
	} else {
		err = report.PseudoSummary(a.out, g, checks)
	}
	files := output{ranks: a.ranks}
	write := func(path string, fill func(w io.Writer) error) {
		if path != "" {
			err = cmp.Or(err, files.onRoot(func() error { return outfile.Check(path) }), files.write(path, fill))
		}
	}
	write(f.plot, func(w io.Writer) error { return report.PseudoFigure(g).Write(w, format) })
	if len(checks.Ghosts) > 0 {
		return cmp.Or(err, errors.New("the potential has a ghost state, and is not exported; try other radii or another --local"))
	}
	write(f.upf, func(w io.Writer) error { return psfile.WriteUPF(w, g.Potential, report.RecipeText(g)) })
	if !checks.Passed() {
		a.warn(g.Element.String(), "the potential misses a check; smaller radii or a core correction usually help")
	}
	return err
}
