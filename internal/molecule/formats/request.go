package formats

import (
	"strings"

	"ksdft/internal/fault"
)

// Request is what another program's input asks for besides the molecule. None of it is used, but a job can say how it differs.
type Request struct {
	// IsPath says that the file is being read as the ends of a reaction.
	IsPath bool
	Place  fault.Place
	// Words are its keywords in lower case, among them the functional's name. There are none in a plain geometry file.
	Words []string
	// Solvent is a name, UnnamedSolvent, or empty for the gas.
	Solvent string
}

// UnnamedSolvent stands for a continuum whose solvent the file does not name.
const UnnamedSolvent = "NAME"

var keyword = lazily(`[^\s#!,=/()'"]+`)

// request adds the keywords of a line that states the method or the job.
func (r *reader) request(index int, text string) {
	if r.Request.Words == nil {
		r.Request.Place = r.at(index)
	}
	text = strings.ReplaceAll(strings.ToLower(text), "(bj)", "bj")
	r.Request.Words = append(r.Request.Words, keyword().FindAllString(text, -1)...)
}
