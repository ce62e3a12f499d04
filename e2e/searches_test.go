package e2e

import (
	"math"
	"strings"
	"testing"

	"ksdft/internal/testenv"
)

func TestOneGeometryHasOneEnergy(t *testing.T) {
	u := newUser(t)
	for _, method := range []string{"", pbe} {
		relaxed := u.result("ksdft relax " + water + method + " --vib")
		for _, command := range []string{"run", "run --set forces=true", "relax"} {
			u.near(command+method, kcal*u.result("ksdft "+command+" water.relaxed.xyz"+method).Energy.Total, kcal*relaxed.Energy.Total, 0.05)
		}
		testenv.Slow(t)
	}
}

func TestAFlatSurfaceHasOneMinimum(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	var bonds []float64
	for _, start := range []string{"4.6", "5.6"} {
		r := u.result("ksdft relax " + u.write("ar.xyz", "Ar 0 0 0\nAr 0 0 "+start) + " --set xc=pbe-d3bj")
		if bonds = append(bonds, r.bond(0, 1)); strings.Contains(strings.Join(r.Notes, ""), "saddle") {
			t.Error(r.Notes)
		}
	}
	u.near("Ar2", bonds[0], bonds[1], 0.04)
}

func TestSaddlesOnALine(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	const saddle = pbe + " --set relax.target=saddle"
	h3 := u.result("ksdft relax " + sample("h3-saddle.xyz") + saddle)
	u.near("H3's angle", h3.measure(0, 1, 2), 180, 1)
	straight := u.results(3, "ksdft relax "+sample("water-saddle.xyz")+saddle)[0]
	if testenv.Wrong(t, !straight.warns("2 imaginary modes")) ||
		testenv.Wrong(t, straight.Relaxation.Steps > 30) {
		t.Errorf("%d steps: %q", straight.Relaxation.Steps, straight.Warnings)
	}
}

func TestAScanMayStartAt180Degrees(t *testing.T) {
	u := newUser(t)
	for _, r := range u.results(0, "ksdft relax "+sample("hcn.xyz")+pbe+" --set accuracy=draft --set 'relax.scan=angle 1 2 3 from 180 to 160 in 2'") {
		u.near("angle", r.measure(0, 1, 2), r.Scan.Value*180/math.Pi, 0.1)
	}
}

func TestFrozenAtomsStayInTheModes(t *testing.T) {
	u := newUser(t)
	r := u.result("ksdft relax " + water + coarse + " --set relax.fixed=1,2 --vib")
	if testenv.Wrong(t, !strings.Contains(strings.Join(r.Notes, ""), "only the free ones")) ||
		testenv.Wrong(t, r.warns("relax --vib")) ||
		testenv.Wrong(t, len(r.Vibrations.Frequencies) > 3) {
		t.Errorf("%v: %q %q", r.Vibrations.Frequencies, r.Notes, r.Warnings)
	}
}

func TestSmallTraps(t *testing.T) {
	u := newUser(t)
	if _, log := u.sh(0, "ksdft plan "+water+" --set thermo.pressure=1"); !strings.Contains(log, "1 Pa") {
		t.Error(log)
	}
	if out, log := u.sh(0, "ksdft plan "+sample("h2-cation.xyz")+" --set charge=1 --set multiplicity=2 --set xc=PBE1PBE"); testenv.Wrong(t, log != "") ||
		testenv.Wrong(t, !strings.Contains(out, "PBE0")) {
		t.Error(out, log)
	}
}
