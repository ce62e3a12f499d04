package formats

import (
	"math"
	"slices"
	"strings"

	"ksdft/internal/molecule"
	"ksdft/internal/textfile"
)

// mol2Atom has what speaks for an atom's element. Only a SYBYL type such as C.ar is certain:
// to AMBER, CA is a carbon and IP is sodium, and to GLYCAM, Os is an oxygen.
type mol2Atom struct {
	name, kind string
	position   molecule.Vector
	bonded     []int
	// element is the best guess so far, and 0 for a dummy or if there is none.
	element molecule.Element
}

// readings lists the elements that a name or a type could mean: an ion's, and those of its first two letters and its first.
func readings(label string) (elements []molecule.Element) {
	label = strings.ToUpper(label)
	if slices.Contains([]string{"ANY", "HAL", "HET", "HEV"}, label) { // SYBYL's wildcards
		return nil
	}
	letters := strings.TrimLeft(label, "0123456789")
	if end := strings.IndexFunc(letters, func(r rune) bool { return r < 'A' || r > 'Z' }); end >= 0 {
		letters = letters[:end]
	}
	const heaviest = 103 // Nh, Cn and Og are force fields' types
	for _, symbol := range []string{ionNames[label], letters[:min(2, len(letters))], letters[:min(1, len(letters))]} {
		if e, known := molecule.ParseElement(symbol); known && e <= heaviest && symbol != "T" && !slices.Contains(elements, e) {
			elements = append(elements, e)
		}
	}
	return elements
}

// isSymbol reports a type that is written as SYBYL writes an element.
func (a *mol2Atom) isSymbol(e molecule.Element) bool {
	symbol, _, dotted := strings.Cut(a.kind, ".")
	return symbol == e.String() || dotted && strings.EqualFold(symbol, e.String())
}

// support is how strongly the type and the name speak for an element.
func (a *mol2Atom) support(e molecule.Element) (score float64) {
	if slices.Contains(readings(a.kind), e) {
		score += 1.1
	}
	if slices.Contains(readings(a.name), e) {
		score++
	}
	if a.isSymbol(e) {
		score += 0.3
	}
	if a.isSymbol(e) && strings.Contains(a.kind, ".") {
		return math.Inf(1)
	}
	return score
}

// misfit is how badly an element suits the atom's surroundings, on the scale of support.
func (a *mol2Atom) misfit(e molecule.Element, atoms []mol2Atom) (penalty float64) {
	// Bonds are 0.8 to 1.1 times the sum of the covalent radii.
	ratioTo := func(other *mol2Atom) float64 {
		return other.position.Minus(a.position).Norm() / (e.CovalentRadius() + other.element.CovalentRadius())
	}
	nearest := math.Inf(1)
	for k := range atoms {
		other := &atoms[k]
		if other != a && other.element != 0 && (len(a.bonded) == 0 || slices.Contains(a.bonded, k)) {
			nearest = min(nearest, ratioTo(other))
		}
	}
	switch {
	case nearest < 0.8:
		return 20 * (0.8 - nearest)
	case len(a.bonded) > 0 && nearest > 1.08 && !math.IsInf(nearest, 1):
		return min(15*(nearest-1.08), 3)
	case nearest > 1.3 && slices.Contains([]molecule.Element{1, 5, 6, 7, 8, 15, 16}, e): // these are seldom found alone
		return 0.5
	}
	return 0
}

// chooseElements weighs each atom's type, name and bonds. The first pass knows no neighbours, and takes the smallest likely atom.
func chooseElements(atoms []mol2Atom) {
	for pass := range 3 {
		for k := range atoms {
			a := &atoms[k]
			if isGhost(a.kind) {
				continue
			}
			candidates, best := slices.Concat(readings(a.kind), readings(a.name)), math.Inf(-1)
			for _, e := range candidates {
				score := a.support(e)
				if pass == 0 {
					score -= e.CovalentRadius() / 2
				} else if slices.Min(candidates) != slices.Max(candidates) && !math.IsInf(score, 1) {
					score -= a.misfit(e, atoms)
				}
				if score > best {
					a.element, best = e, score
				}
			}
		}
	}
}

// isDisputed reports that the name or the type, taken alone, would have given another element.
func (a *mol2Atom) isDisputed() bool {
	byName, byType := readings(a.name), readings(a.kind)
	return len(byName) > 0 && !slices.Contains(byName, a.element) || len(byType) > 0 && !slices.Contains(byType, a.element) ||
		slices.ContainsFunc(byType, func(e molecule.Element) bool { return e != a.element && a.isSymbol(e) })
}

// mol2Labels gives the label of each atom's row, and warns where its name and type disagree.
func (r *reader) mol2Labels(rows, bonds []row) []string {
	atoms, byNumber := make([]mol2Atom, len(rows)), map[string]int{}
	for k, row := range rows {
		f := row.fields
		byNumber[f[0]] = k
		atoms[k] = mol2Atom{name: f[1], kind: f[5], position: molecule.Vector{number(f[2]), number(f[3]), number(f[4])}.Times(r.unit)}
	}
	for _, bond := range bonds {
		from, hasFrom := byNumber[bond.fields[1]]
		to, hasTo := byNumber[bond.fields[2]]
		if hasFrom && hasTo {
			atoms[from].bonded = append(atoms[from].bonded, to)
			atoms[to].bonded = append(atoms[to].bonded, from)
		}
	}
	chooseElements(atoms)
	var labels, told []string
	for k, a := range atoms {
		if a.element == 0 {
			labels = append(labels, a.kind)
			continue
		}
		labels = append(labels, a.element.String())
		if a.isDisputed() && !slices.Contains(told, a.kind+labels[k]) {
			told = append(told, a.kind+labels[k])
			r.warn(r.at(rows[k].index), "the atom's name %s and type %s disagree about its element; by them and its bonds it is read as %v",
				textfile.Quote(a.name), textfile.Quote(a.kind), a.element)
		}
	}
	return labels
}
