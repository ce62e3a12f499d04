package formats

import (
	"cmp"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/testenv"
	"ksdft/internal/textfile"
)

// psi4Reading is Psi4's own, without ghosts, in bohr.
type psi4Reading struct {
	Path                 string
	Elements             []int
	Positions            []molecule.Vector
	Charge, Multiplicity int
}

func TestPsi4SamplesAreReadAsPsi4ReadsThem(t *testing.T) {
	samples := testenv.File(t, "/usr/share/psi4/samples")
	peer := exec.Command(testenv.Program(t, "psi4"), "-o", "psi4.out", testenv.Must(filepath.Abs("testdata/read_samples.py")))
	peer.Dir, peer.Env = t.TempDir(), append(os.Environ(), "SAMPLES="+samples)
	if out, err := peer.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	var readings []psi4Reading
	if err := json.Unmarshal(testenv.Must(os.ReadFile(filepath.Join(peer.Dir, "readings.json"))), &readings); testenv.Wrong(t, err != nil) ||
		testenv.Wrong(t, len(readings) < 300) {
		t.Fatalf("%d readings: %v", len(readings), err)
	}
	for _, want := range readings {
		got, err := parse(testenv.Must(textfile.Read(want.Path)))
		if err != nil {
			t.Errorf("%s: %v", want.Path, err)
			continue
		}
		multiplicity := cmp.Or(got.Multiplicity, 1+(got.Atoms.NuclearCharge()-got.Charge)%2)
		if testenv.Wrong(t, len(got.Atoms) != len(want.Elements)) ||
			testenv.Wrong(t, got.Charge != want.Charge) ||
			testenv.Wrong(t, multiplicity != want.Multiplicity) {
			t.Errorf("%s: %s, want %+v", want.Path, summary(got), want)
			continue
		}
		for i, atom := range got.Atoms {
			for j := range i + 1 {
				distance := atom.Position.Minus(got.Atoms[j].Position).Norm()
				if testenv.Wrong(t, int(atom.Element) != want.Elements[i]) ||
					testenv.Wrong(t, !(math.Abs(distance-want.Positions[i].Minus(want.Positions[j]).Norm()) <= 1e-6)) {
					t.Fatalf("%s: atoms %d and %d differ", want.Path, j+1, i+1)
				}
			}
		}
	}
	t.Logf("%d samples", len(readings))
}
