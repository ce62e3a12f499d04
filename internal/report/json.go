package report

import (
	"encoding/json"
	"io"

	"ksdft/internal/ensemble"
	"ksdft/internal/ground"
	"ksdft/internal/plan"
	"ksdft/internal/relax"
	"ksdft/internal/structure"
	"ksdft/internal/vibration"
)

// FormatVersion is the version of the JSON output. Fields may be added within a version.
const FormatVersion = 1

// Stamp heads every JSON object.
type Stamp struct {
	FormatVersion int    `json:"format_version"`
	Version       string `json:"version"`
}

// NewStamp takes the program's version.
func NewStamp(version string) Stamp { return Stamp{FormatVersion, version} }

// Record is a result as it is reported.
type Record struct {
	Stamp
	*ground.Result
	Relaxation *relax.Outcome `json:"relaxation,omitempty"`
	*vibration.Spectrum
	// FreeEnergy is the final energy with the thermochemistry's correction.
	FreeEnergy *float64             `json:"free_energy,omitempty"`
	Scan       *structure.ScanPoint `json:"scan,omitempty"`
	Ensemble   *ensemble.Standing   `json:"ensemble,omitempty"`
	Passage    *Passage             `json:"path,omitempty"`
	IRC        *IRC                 `json:"irc,omitempty"`
	// Files lists what was written.
	Files []string `json:"files,omitempty"`
}

// JSON writes one result on one line.
func JSON(w io.Writer, r Record) error { return json.NewEncoder(w).Encode(r) }

// PlanJSON writes one plan on one line.
func PlanJSON(w io.Writer, stamp Stamp, job plan.Plan) error {
	return json.NewEncoder(w).Encode(struct {
		Stamp
		plan.Plan
	}{stamp, job})
}

// Failure stands in the place of a frame that gave no result.
type Failure struct {
	Stamp
	Name      string `json:"name"`
	Frame     int    `json:"frame"`
	Converged bool   `json:"converged"`
	Error     string `json:"error"`
	// Passage is for a path without any saddle.
	Passage *Passage `json:"path,omitempty"`
}

// FailureJSON writes one failure on one line.
func FailureJSON(w io.Writer, f Failure) error { return json.NewEncoder(w).Encode(f) }

// Answer is a server's: a result, or else an error, whose Kind is "input" or "failure". ID is the request's.
type Answer struct {
	ID json.RawMessage `json:"id,omitempty"`
	Record
	Error string `json:"error,omitempty"`
	Kind  string `json:"error_kind,omitempty"`
}
