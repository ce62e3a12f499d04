package input

import (
	"fmt"
	"strings"
	"testing"

	"ksdft/internal/testenv"
)

func TestFunctionalsAreTakenAsPeopleWriteThem(t *testing.T) {
	for text, want := range map[string]string{
		"ωB97M-V": "wb97m-v none", "wB97MV": "wb97m-v none", "ΩB97X-V": "wb97x-v none", "r2SCAN-D3(BJ)": "r2scan d3bj", "r²SCAN": "r2scan none",
		"PBE1PBE": "pbe0 none", "PBEh": "pbe0 none", "b3lyp-d3bj": "b3lyp d3bj",
		"B3LYP/G": "b3lyp none", "B3LYP-GD3BJ": "b3lyp d3bj", "pbe0-gd3bj": "pbe0 d3bj", "B3LYP/G D3BJ": "b3lyp d3bj", "pbe-gd3": "pbe d3zero",
		"M06-2X": "m06-2x none", "M062X-D3": "m06-2x d3zero", "ωB97X-D": "wb97x-d none", "wB97XD": "wb97x-d none", "TPSSh-D3(0)": "tpssh d3zero",
		"CAM-B3LYP-D3BJ": "cam-b3lyp d3bj", "BP": "bp86 none", "B-LYP": "blyp none", "wB97X-D3": "has is wb97x-v", "SCAN": "has is r2scan",
		"r2scan-3c": "has is r2scan-d3bj", "b3lyp-d4": "has is b3lyp-d3bj", "TPSS-D3BJ": "has is r2scan-d3bj", "M06-D4": "has is m06-2x-d3zero",
		"pbe-d3": "zero damping", "pbee": `did you mean "pbe"`,
	} {
		job, err := Parse("h.xyz", "He 0 0 0", []string{"xc=" + text})
		got := fmt.Sprint(err)
		if err == nil {
			got = job.Functional.String() + " " + job.Dispersion.String()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s: %s, want %s", text, got, want)
		}
	}
}

func TestDispersionIsTakenAsPeopleWriteIt(t *testing.T) {
	for _, text := range []string{"gd3bj", "GD3BJ", "D3(BJ)", "d3_bj"} {
		if job, err := Parse("h.xyz", "He 0 0 0", []string{"xc=pbe", "dispersion=" + text}); testenv.Wrong(t, err != nil) ||
			testenv.Wrong(t, job.Dispersion.String() != "d3bj") {
			t.Errorf("%s: %v", text, err)
		}
	}
}
