package formats

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"ksdft/internal/textfile"
)

// The keys under which programs state charge and spin.
var (
	chargeKeys       = strings.Fields("charge total_charge tot_charge net_charge molecular_charge chrg")
	multiplicityKeys = strings.Fields("multiplicity mult spin_multiplicity spinmultiplicity molecular_multiplicity")
	unpairedKeys     = strings.Fields("uhf unpaired unpaired_electrons n_unpaired nupdown")
	spinKeys         = strings.Fields("spin total_spin")
)

func valueOf(pairs []keyValue, keys ...string) (keyValue, bool) {
	for _, key := range keys {
		if i := slices.IndexFunc(pairs, func(p keyValue) bool { return p.key == key }); i >= 0 {
			return pairs[i], true
		}
	}
	return keyValue{}, false
}

// readComment takes what a comment says of the cell, the charge, the spin and the columns.
func (r *reader) readComment(index int) (xyzLayout, error) {
	if charge, multiplicity, ok := chargeAndMultiplicity(r.lines[index]); ok && len(strings.Fields(r.lines[index])) <= 2 {
		r.statements.pair = &pairStatement{index: index, charge: charge, multiplicity: multiplicity}
		return plainLayout, nil
	}
	pairs := keyValues(r.lines[index])
	_, periodic := valueOf(pairs, "lattice")
	if flags, ok := valueOf(pairs, "pbc"); ok {
		periodic = strings.ContainsAny(flags.value, "Tt1")
	}
	if periodic {
		r.warnPeriodic(index)
	}
	properties, _ := valueOf(pairs, "properties")
	extended := strings.Contains(properties.value, ":")
	r.keepKeys(r.lines[index], extended)
	if err := r.readChargeKeys(index, pairs); err != nil {
		if extended {
			return plainLayout, err
		}
		r.Warnings = append(r.Warnings, err.Error()+", and is ignored") // a free-form comment may say anything
	}
	if !extended {
		r.doubtProse(index)
		return plainLayout, nil
	}
	return r.readLayout(index, properties.value)
}

func (r *reader) readChargeKeys(index int, pairs []keyValue) error {
	var err error
	integer := func(keys []string) (value int, stated bool) {
		for _, pair := range pairs {
			if !slices.Contains(keys, pair.key) {
				continue
			}
			x, isNumber := textfile.Number(strings.TrimSpace(pair.value))
			whole, isWhole := wholeNumber(x, 1e-3)
			switch {
			case !isNumber || !isWhole:
				err = r.at(index).Errorf("%s=%s is not a whole number", pair.key, textfile.Quote(pair.value))
			case stated && whole != value:
				err = r.at(index).Errorf("%s=%d contradicts an earlier key's %d", pair.key, whole, value)
			default:
				value, stated = whole, true
			}
		}
		return value, stated
	}
	r.Charge, r.statements.chargeStated = integer(chargeKeys)
	if multiplicity, stated := integer(multiplicityKeys); stated && multiplicity > 0 {
		r.Multiplicity, r.statements.multiplicityStated = multiplicity, true
	} else if unpaired, stated := integer(unpairedKeys); stated && unpaired >= 0 {
		r.Multiplicity, r.statements.multiplicityStated = unpaired+1, true
	}
	if pair, stated := valueOf(pairs, spinKeys...); stated {
		if value, ok := textfile.Number(strings.TrimSpace(pair.value)); ok {
			r.statements.spin = &spinStatement{index: index, key: pair.key, value: value}
		} else if !r.statements.multiplicityStated {
			r.warn(r.at(index), "%s=%s is not a number, and is ignored", pair.key, textfile.Quote(pair.value))
		}
	}
	return err
}

// column is one entry of Properties.
type column struct {
	// name is in lower case, and written the name and the type as they stand.
	name, written string
	field, width  int
}

func (l xyzLayout) find(width int, names ...string) (field int, found bool) {
	for _, c := range l.columns {
		if c.width == width && slices.Contains(names, c.name) {
			return c.field, true
		}
	}
	return 0, false
}

func (r *reader) readLayout(index int, properties string) (layout xyzLayout, err error) {
	field := 0
	for parts := strings.Split(properties, ":"); len(parts) >= 3; parts = parts[3:] {
		width, err := strconv.Atoi(parts[2])
		if err != nil || width < 1 || width > 1e4 {
			return layout, r.at(index).Errorf("Properties gives %s a width of %s", textfile.Quote(parts[0]), textfile.Quote(parts[2]))
		}
		layout.columns = append(layout.columns, column{name: strings.ToLower(parts[0]), written: parts[0] + ":" + parts[1], field: field, width: width})
		field += width
	}
	// The atomic number wins over the species, which may be a force field's name.
	var labelled, positioned bool
	if layout.label, labelled = layout.find(1, "z", "numbers"); !labelled {
		layout.label, labelled = layout.find(1, "species", "element", "symbols")
	}
	layout.position, positioned = layout.find(3, "pos", "positions")
	if !labelled || !positioned {
		return layout, r.at(index).Errorf("Properties must name species (or Z) and pos:R:3")
	}
	return layout, nil
}

func (r *reader) addExtendedRows(rows []row, layout xyzLayout) error {
	var charges []float64
	for _, row := range rows {
		field := func(names ...string) string {
			if at, found := layout.find(1, names...); found && at < len(row.fields) {
				return row.fields[at]
			}
			return ""
		}
		label := row.fields[layout.label]
		if species := field("species"); label == "1" && (species == "D" || species == "T") {
			label = species
		} else if label == "0" { // ASE's dummy
			label = "X"
		}
		if err := r.add(row.index, label, row.fields[layout.position:]); err != nil {
			return err
		}
		if !r.added(row.index) {
			continue
		}
		if mass, ok := textfile.Number(field("masses", "mass")); ok {
			if err := r.setMass(row.index, mass); err != nil {
				return err
			}
		}
		r.freezeAxes(row.index, layout.frozenAxes(row.fields))
		if charge, ok := textfile.Number(field("initial_charges", "charges", "charge")); ok {
			charges = append(charges, charge)
		}
		if moment, ok := textfile.Number(field("initial_magmoms")); ok && math.Abs(moment) < 100 {
			r.Moments = append(r.Moments, moment)
		}
	}
	r.keepColumns(slices.DeleteFunc(slices.Clone(rows), func(row row) bool { return slices.Contains(r.skipped, row.index) }), layout)
	if len(rows) > 0 {
		r.sumColumns(rows[0].index, charges)
	}
	if _, noncollinear := layout.find(3, "initial_magmoms"); noncollinear {
		r.warn(r.file(), "initial_magmoms are vectors, and are ignored: spins here are collinear")
	}
	return nil
}

func sum(values []float64) (total float64) {
	for _, v := range values {
		total += v
	}
	return total
}

// sumColumns takes the charge and the spin from the atoms' columns where no key states them, as ASE's calculators do.
func (r *reader) sumColumns(index int, charges []float64) {
	if !r.statements.chargeStated {
		r.sumPartialCharges(index, sum(charges))
	}
	if len(r.Moments) != len(r.Atoms) || !slices.ContainsFunc(r.Moments, func(m float64) bool { return m != 0 }) {
		r.Moments = nil
		return
	}
	if r.statements.multiplicityStated || r.statements.spin != nil || r.job.Multiplicity != nil {
		return
	}
	charge := r.Charge
	if r.job.Charge != nil {
		charge = *r.job.Charge
	}
	unpaired, whole := wholeNumber(math.Abs(sum(r.Moments)), 0.1)
	if whole && (r.Atoms.NuclearCharge()-charge-unpaired)%2 == 0 {
		r.Multiplicity = unpaired + 1
		r.note(r.at(index), "initial_magmoms sum to %d: multiplicity %d", unpaired, r.Multiplicity)
	} else {
		r.warn(r.at(index), "initial_magmoms sum to %.3g, which no multiplicity of these electrons has; set `multiplicity`", sum(r.Moments))
	}
}

func (r *reader) sumPartialCharges(index int, total float64) {
	charge, whole := wholeNumber(total, 0.05)
	if !whole {
		r.doubtCharge(index, "the atoms' charges sum to %.3g, which is not a whole number, and are not used", total)
	} else if charge != 0 {
		r.Charge = charge
		r.note(r.at(index), "the atoms' charges sum to a net charge of %+d", charge)
	}
}

func (r *reader) warnPeriodic(index int) {
	r.warn(r.at(index), "the periodic cell is ignored: the atoms are treated as one isolated molecule")
}

// frozenAxes counts the axes along which move_mask, with one flag or three, holds an atom.
func (l xyzLayout) frozenAxes(fields []string) (axes int) {
	for _, width := range []int{1, 3} {
		at, found := l.find(width, "move_mask")
		for k := at; found && k < min(at+width, len(fields)); k++ {
			if strings.ContainsAny(fields[k][:1], "Ff0") {
				axes += 3 / width
			}
		}
	}
	return axes
}
