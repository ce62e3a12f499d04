package input

import (
	"slices"
	"strings"
	"testing"

	"ksdft/internal/testenv"
)

func TestAnotherProgramsInputSaysWhatWouldMatchIt(t *testing.T) {
	const atoms = "H 0 0 0\nH 0 0 0.74\n"
	orca := func(keywords string) string { return keywords + "\n* xyz 0 1\n" + atoms + "*\n" }
	gaussian := func(route string) string { return route + "\n\ntitle\n\n0 1\n" + atoms + "\n" }
	for text, want := range map[string]string{
		orca("! wB97M-V def2-TZVP OptTS Freq"):                                     "relax --set xc=wb97m-v --set relax.target=saddle` would match",
		orca("! B3LYP/G D3BJ Opt NumFreq CPCM(Toluene)"):                           "relax --vib --set xc=b3lyp-d3bj --set solvent=toluene` would match",
		orca("! PBE\n%cpcm smd true smdsolvent \"thf\" end"):                       "run --set xc=pbe --set solvent=tetrahydrofuran` would match",
		gaussian("#p UPBE1PBE/6-31G* EmpiricalDispersion=GD3BJ freq"):              "vib --set xc=pbe0-d3bj` would match",
		gaussian("# M062X/def2TZVP opt=(ts,calcfc) scrf=(smd,solvent=water)"):      "relax --set xc=m06-2x --set solvent=water --set relax.target=saddle` would match",
		gaussian("# B2PLYP/def2TZVP"):                                              "run --set xc=wb97m-v` would come nearest",
		"molecule {\n" + atoms + "}\noptimize('b3lyp-d3(bj)/cc-pvdz')\n":           "relax --set xc=b3lyp-d3bj` would match",
		"$molecule\n0 1\n" + atoms + "$end\n$rem\njobtype ts\nmethod r2scan\n$end": "relax --set xc=r2scan --set relax.target=saddle` would match",
	} {
		said := func(overrides []string) string {
			warnings := testenv.Must(Parse("in.inp", text, overrides)).Warnings
			return strings.Join(slices.DeleteFunc(warnings, func(w string) bool { return !strings.Contains(w, "what runs") }), "")
		}
		if got := said(nil); !strings.Contains(got, "what runs is LDA in the gas, and `relax` looks for a minimum. `ksdft "+want) {
			t.Errorf("%q: %s", text, got)
		}
		settings, _, _ := strings.Cut(want, "`")
		if got := said(strings.Split(settings, " --set ")[1:]); got != "" {
			t.Errorf("%q with its own advice: %s", text, got)
		}
	}
}
