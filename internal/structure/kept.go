package structure

import (
	"cmp"

	"ksdft/internal/comm"
	"ksdft/internal/ground"
	"ksdft/internal/input"
	"ksdft/internal/journal"
	"ksdft/internal/molecule"
	"ksdft/internal/relax"
	"ksdft/internal/vibration"
)

// Kept is the journal of a job's relaxed geometries and displacements. A nil one keeps nothing.
//
// The same relaxation ends at other digits on other threads, or after a restart. So the geometry
// itself is kept, and a displacement comes with the centre that it was measured from.
type Kept struct {
	pieces *journal.Journal[piece]
	// job is the user's, less all that a restart or the output may change.
	job input.Job
	// Failure is the first piece that could not be kept. The job goes on all the same.
	Failure error
}

// piece is a displacement, a relaxation or a step.
type piece struct {
	Forces []molecule.Vector `json:"forces,omitempty"`
	Dipole molecule.Vector   `json:"dipole,omitzero"`
	// Centre is nil in format 2, whose keys hold only for the very same centre.
	Centre  *vibration.Response `json:"centre,omitempty"`
	Relaxed *keptRelaxation     `json:"relaxed,omitempty"`
	// Reached is the last step of a relaxation that has no checkpoint.
	Reached *Visit `json:"reached,omitempty"`
}

type keptRelaxation struct {
	Result  *ground.Result `json:"result"`
	Outcome relax.Outcome  `json:"outcome"`
	Trail   []Visit        `json:"trail"`
}

// OpenKept reads what earlier runs left at path. job is as the user gave it, and multiplicity the one that runs.
func OpenKept(ranks comm.Comm, path string, job *input.Job, multiplicity int) (*Kept, error) {
	pieces, err := journal.Open[piece](ranks, path)
	k := &Kept{pieces: pieces, job: *job}
	k.job.AutoMultiplicity, k.job.Multiplicity = false, multiplicity
	k.job.Grid.Axes, k.job.Symmetry = nil, false
	k.job.Cubes, k.job.Refine = nil, nil
	k.job.Relax.MaxSteps = 0
	return k, err
}

// HasOutdated reports displacements of format 1, which had another length, or from before the job's method was revised.
func (k *Kept) HasOutdated() bool {
	keys, _ := k.job.Keys() // keyOf reports a failure
	return k.pieces.Oldest() == 1 || k.pieces.Oldest() == 2 && keys.Revised
}

// Forget drops the job's pieces, once it is done. Those of other jobs of the same name stay.
func (k *Kept) Forget() error { return k.pieces.Forget() }

// keyOf digests a job. One that cannot be digested fails the journal.
func (k *Kept) keyOf(job input.Job) string {
	keys, err := job.Keys()
	k.Failure = cmp.Or(k.Failure, err)
	k.pieces.Find(keys.Outdated...) // so that it is forgotten with the rest
	return keys.Current
}

func (k *Kept) add(key string, p piece) {
	if k.Failure == nil {
		k.Failure = k.pieces.Add(key, p)
	}
}

func (k *Kept) displacementKey(displaced molecule.Atoms) string {
	job := k.job
	job.Atoms = displaced
	return k.keyOf(job)
}

// change is what a displacement did, if it was measured from a centre in the same state. running is the job as it is set up.
func (k *Kept) change(running input.Job, displaced molecule.Atoms, centre vibration.Response) (change vibration.Response, found bool) {
	const sameForce, sameDipole = 2e-3, 0.02 // ten times what another lattice does, in atomic units
	running.Atoms, running.Refine = displaced, nil
	p, found := k.pieces.Find(k.displacementKey(displaced), k.keyOf(running))
	from := cmp.Or(p.Centre, &centre)
	if !found || len(p.Forces) != len(displaced) || len(from.Forces) != len(displaced) {
		return change, false
	}
	drift := from.Minus(centre)
	return vibration.Response{Forces: p.Forces, Dipole: p.Dipole}.Minus(*from), molecule.Longest(drift.Forces) < sameForce && drift.Dipole.Norm() < sameDipole
}

func (k *Kept) keepResponse(displaced molecule.Atoms, centre, there vibration.Response) {
	k.add(k.displacementKey(displaced), piece{Forces: there.Forces, Dipole: there.Dipole, Centre: &centre})
}

// relaxationKey is for the first so many points of a scan, since each starts from the one before.
func (k *Kept) relaxationKey(points int) string {
	settings := k.job.Relax
	settings.Scan.Values = settings.Scan.Values[:points]
	key, err := journal.Key(struct {
		Job   string
		Relax input.Relax
	}{Job: k.keyOf(k.job), Relax: settings})
	k.Failure = cmp.Or(k.Failure, err)
	return key
}

// relaxed is nil unless an earlier run finished that relaxation.
func (k *Kept) relaxed(points int) *Relaxed {
	if k == nil {
		return nil
	}
	p, _ := k.pieces.Find(k.relaxationKey(points))
	if p.Relaxed == nil || p.Relaxed.Result == nil || len(p.Relaxed.Result.Atoms) != len(k.job.Atoms) {
		return nil
	}
	p.Relaxed.Result.Name = k.job.Name
	return &Relaxed{Result: p.Relaxed.Result, Outcome: p.Relaxed.Outcome, Trail: p.Relaxed.Trail, WasKept: true}
}

func (k *Kept) keepRelaxed(points int, r *Relaxed) {
	if k != nil && r.Outcome.Converged {
		k.add(k.relaxationKey(points), piece{Relaxed: &keptRelaxation{Result: r.Result, Outcome: r.Outcome, Trail: r.Trail}})
	}
}

func (k *Kept) stepKey() string { return k.relaxationKey(0) + " step" }

// Reached is the last step that KeepStep saw in an earlier run, or nil.
func (k *Kept) Reached() *Visit {
	p, _ := k.pieces.Find(k.stepKey())
	if p.Reached == nil || len(p.Reached.Positions) != len(k.job.Atoms) {
		return nil
	}
	return p.Reached
}

// KeepStep notes where a relaxation has got to.
func (k *Kept) KeepStep(step int, r *ground.Result) {
	k.add(k.stepKey(), piece{Reached: &Visit{Step: step, Energy: r.Energy.Total, Positions: r.Atoms.Positions()}})
}
