package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"ksdft/internal/molecule"
	"ksdft/internal/molecule/formats"
	"ksdft/internal/reference"
	"ksdft/internal/testenv"
)

// gpawScript prints the energy (Ha) and forces of in.xyz, with the datasets in the working folder. It uses
// plane waves: GPAW's finite differences still err by 1e-3 Ha/bohr at 0.15 Å.
const gpawScript = `
import json, sys
from ase import Atoms, units
from gpaw import GPAW, PW, FermiDirac, setup_paths
setup_paths[:] = ['.']
unpaired, width, cutoff, vacuum = map(float, sys.argv[1:])
rows = [line.split() for line in open('in.xyz') if len(line.split()) == 4]
atoms = Atoms([r[0] for r in rows], [[float(x) for x in r[1:]] for r in rows])
atoms.center(vacuum=vacuum)
atoms.pbc = True
atoms.set_initial_magnetic_moments([unpaired / len(atoms)] * len(atoms))
atoms.calc = GPAW(mode=PW(cutoff), xc='PBE', txt=None, symmetry='off', maxiter=80, nbands=-7 if width else -1,
                  occupations=FermiDirac(width, fixmagmom=unpaired > 0), convergence=dict(energy=1e-5, density=1e-3, eigenstates=1e-6))
energy = atoms.get_potential_energy(force_consistent=True) / units.Hartree
print(json.dumps(dict(energy=energy, forces=(atoms.get_forces() * units.Bohr / units.Hartree).tolist())))
`

// gpawCase is a molecule, with its number of unpaired electrons, kT and GPAW's cut-off in eV, and its vacuum in Å.
type gpawCase struct {
	atoms                 string
	unpaired              int
	width, cutoff, vacuum float64
}

// bothCodes runs ksdft and GPAW on the same datasets. It returns our energy less GPAW's, and the largest difference of the forces.
func (u user) bothCodes(c gpawCase, files string) (energy, force float64) {
	ours := u.result(fmt.Sprintf("ksdft run %s%s%s --set forces=true --set multiplicity=%d --set smearing=%geV",
		u.write("in.xyz", c.atoms), pbe, files, c.unpaired+1, c.width))
	out, _ := u.sh(0, fmt.Sprintf("%s %s %d %g %g %g", u.python(), u.write("peer.py", gpawScript), c.unpaired, c.width, c.cutoff, c.vacuum))
	var theirs struct {
		Energy float64
		Forces []molecule.Vector
	}
	if err := json.Unmarshal([]byte(out), &theirs); err != nil {
		u.Fatal(err, out)
	}
	for i, f := range ours.Forces {
		force = max(force, f.Minus(theirs.Forces[i]).Norm())
	}
	return ours.Energy.Total - theirs.Energy, force
}

// gpawDatasets links GPAW's own files into the folder, and returns the flags that name them.
func (u user) gpawDatasets(elements ...string) (flags string) {
	testenv.Program(u, "gpaw")
	for _, e := range elements {
		u.sh(0, "ln -sf "+testenv.File(u, "/usr/share/gpaw-setups/"+e+".PBE.gz"))
		flags += fmt.Sprintf(" --set pseudopotentials.%[1]s=%[1]s.PBE.gz", e)
	}
	return flags
}

// checkAtomisation compares the molecule less its atoms, in which the codes' zeros of energy cancel.
// The atoms are smeared into spheres, since GPAW is very slow to converge an open p shell.
func checkAtomisation(t *testing.T, atoms string, unpaired int, cutoff, atomVacuum float64) {
	u := newUser(t)
	parsed := testenv.Must(formats.Parse(formats.Source{Text: atoms, Unit: 1})).Atoms
	files := ""
	for _, e := range parsed.Elements() {
		files += u.gpawDatasets(e.String())
	}
	spacing := u.result(fmt.Sprintf("ksdft plan %s%s%s --set forces=true --set multiplicity=%d", u.write("in.xyz", atoms), pbe, files, unpaired+1)).Grid.Spacing
	files += fmt.Sprintf(" --set grid.spacing=%gbohr --set grid.stretch=true", spacing) // the atoms take the molecule's
	energy, force := u.bothCodes(gpawCase{atoms: atoms, unpaired: unpaired, cutoff: cutoff, vacuum: 4.3}, files)
	for _, e := range parsed.Elements() {
		atom := gpawCase{atoms: e.String() + " 0 0 0", unpaired: int(e) % 2, cutoff: cutoff, vacuum: atomVacuum}
		if e > 1 {
			atom.width = 0.1
		}
		alone, _ := u.bothCodes(atom, files)
		energy -= alone * float64(strings.Count("\n"+atoms, "\n"+e.String()+" "))
	}
	t.Logf("%s at %g bohr: %+.1e Ha/atom, %.1e Ha/bohr", parsed.Formula(), spacing, energy/float64(len(parsed)), force)
	u.near("atomisation energy per atom", energy/float64(len(parsed)), 0, 2e-4)
	u.near("force", force, 0, 1e-3)
}

func TestLongGPAWsDatasetsGiveGPAWsResults(t *testing.T) {
	testenv.Long(t)
	t.Run("H2O", func(t *testing.T) { checkAtomisation(t, distortedWater, 0, 1400, 4.3) })
	t.Run("O2", func(t *testing.T) { checkAtomisation(t, "O 0 0 0\nO 0 0 1.25", 2, 1000, 4.8) })
	t.Run("SO2", func(t *testing.T) { checkAtomisation(t, "S 0 0 0\nO 0 1.25 0.75\nO 0 -1.25 0.72", 0, 1000, 4.8) })
	const tetrachloride = "Ti 0 0 0\nCl 1.28 1.28 1.28\nCl 1.25 -1.25 -1.25\nCl -1.25 1.25 -1.25\nCl -1.25 -1.25 1.25"
	t.Run("TiCl4", func(t *testing.T) { checkAtomisation(t, tetrachloride, 0, 700, 6.3) })
}

func TestGPAWReadsOurDatasets(t *testing.T) {
	testenv.Slow(t)
	testenv.Program(t, "gpaw")
	u := newUser(t)
	u.sh(0, "ksdft pseudo H --xc pbe --xml H.PBE; ksdft pseudo O --xc pbe --xml O.PBE")
	_, force := u.bothCodes(gpawCase{atoms: distortedWater, cutoff: 1200, vacuum: 3.5}, "")
	t.Logf("forces differ by %.1e Ha/bohr", force)
	u.near("force, which is 0.19 Ha/bohr", force, 0, 1e-3)
}

func TestCalciumOxideHasItsBond(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	bond := u.result("ksdft relax "+sample("cao.xyz")+pbe).bond(0, 1)
	t.Logf("%.4f Å", bond)
	u.near("bond", bond, 1.81, 0.03)
}

// Every fifteenth reaction of small molecules stands for make bench-chemistry.
func TestASampleOfReactions(t *testing.T) {
	testenv.Slow(t)
	u, mean, count := newUser(t), 0.0, 0.0
	for i, row := range testenv.Must(reference.ReadReactions(testenv.Shared(t, "reference/reactions.jsonl"))) {
		if i%15 != 0 || row.Set != "W4-11" && row.Set != "G2RC" {
			continue
		}
		miss := u.reactionEnergy(row, pbe) - row.Kcal.PBE
		u.near(row.Name, miss, 0, 3)
		mean += math.Abs(miss)
		count++
	}
	t.Logf("mean error of %g reactions: %.2f kcal/mol", count, mean/count)
	u.near("mean error", mean/count, 0, 1)
}

// reactionEnergy is in kcal/mol.
func (u user) reactionEnergy(row reference.Reaction, flags string) (sum float64) {
	for _, s := range row.Species {
		line := fmt.Sprintf("ksdft run %s%s --set charge=%d --set multiplicity=%d", u.writeAtoms("in", s.Atoms()), flags, s.Charge, s.Multiplicity)
		sum += s.Coef * kcal * u.result(line).Energy.Total
	}
	return sum
}
