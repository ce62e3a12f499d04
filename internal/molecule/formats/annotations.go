package formats

import (
	"fmt"
	"slices"
	"strings"
)

// Annotations are the keys and columns of an extended XYZ frame that ksdft does not write itself, as they were written.
type Annotations struct {
	// Keys are each "key=value", or a bare flag.
	Keys []string
	// Columns are entries of Properties, and Cells has their text for each atom.
	Columns string
	Cells   []string
}

// ownKeys and ownColumns are those that a result replaces. An old free_energy would pass for the new energy's.
var (
	ownKeys = slices.Concat(chargeKeys, multiplicityKeys, unpairedKeys, spinKeys,
		strings.Fields("properties pbc energy free_energy refined_energy dipole frame format_version"))
	ownColumns = strings.Fields("species pos forces")
)

// keepKeys takes bare words for flags only in a comment that is known to be extended.
func (r *reader) keepKeys(comment string, isExtended bool) {
	tokens := commentTokens(comment)
	for i := 0; i < len(tokens); i++ {
		key, text := tokens[i], tokens[i].raw
		isPair := i+2 < len(tokens) && tokens[i+1].isEquals && !tokens[i+2].isEquals
		if isPair {
			text, i = text+"="+tokens[i+2].raw, i+2
		}
		if !key.isEquals && (isPair || isExtended) && !slices.Contains(ownKeys, strings.ToLower(key.text)) {
			r.Annotations.Keys = append(r.Annotations.Keys, text)
		}
	}
}

// keepColumns takes those that every row has.
func (r *reader) keepColumns(rows []row, layout xyzLayout) {
	r.Annotations.Cells = make([]string, len(rows))
	for _, c := range layout.columns {
		isShort := slices.ContainsFunc(rows, func(row row) bool { return len(row.fields) < c.field+c.width })
		if isShort || slices.Contains(ownColumns, c.name) || c.field == layout.position {
			continue
		}
		r.Annotations.Columns += fmt.Sprintf(":%s:%d", c.written, c.width)
		for n, row := range rows {
			r.Annotations.Cells[n] += " " + strings.Join(row.fields[c.field:c.field+c.width], " ")
		}
	}
}
