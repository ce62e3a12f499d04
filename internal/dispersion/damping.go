package dispersion

import (
	"math"

	"ksdft/internal/molecule"
	"ksdft/internal/xc"
)

// Kind is a correction's form.
type Kind int

// The kinds. An input may name the first three, and the last is part of ωB97X-D.
const (
	None Kind = iota
	BeckeJohnson
	ZeroDamped
	ChaiHeadGordon
)

// Names are those of the kinds that an input may name, in their order.
var Names = []string{None: "none", BeckeJohnson: "d3bj", ZeroDamped: "d3zero"}

func (k Kind) String() string { return Names[k] }

// LastElement is the heaviest with coefficients.
func (k Kind) LastElement() molecule.Element {
	if k == ChaiHeadGordon {
		return molecule.Element(len(d2Radii))
	}
	return LastElement
}

// Damping is a functional's fitted parameters. A1 and A2, in bohr, are Becke and Johnson's; Reach scales the radii of zero damping.
type Damping struct {
	Kind              Kind
	S8, A1, A2, Reach float64
}

// DampingFor returns the published parameters, if there are any: Grimme, Ehrlich and Goerigk's (J. Comput. Chem. 32, 1456), and Goerigk and Grimme's (PCCP 13, 6670).
// With None it is what the functional has built in.
func DampingFor(f xc.Functional, kind Kind) (d Damping, published bool) {
	switch kind {
	case BeckeJohnson:
		d, published = map[xc.Functional]Damping{
			xc.PBE:      {S8: 0.7875, A1: 0.4289, A2: 4.4407},
			xc.PBE0:     {S8: 1.2177, A1: 0.4145, A2: 4.8593},
			xc.R2SCAN:   {S8: 0.78981345, A1: 0.49484001, A2: 5.73083694},
			xc.B3LYP:    {S8: 1.9889, A1: 0.3981, A2: 4.4211},
			xc.BLYP:     {S8: 2.6996, A1: 0.4298, A2: 4.2359},
			xc.BP86:     {S8: 3.2822, A1: 0.3946, A2: 4.8516},
			xc.TPSSH:    {S8: 2.2382, A1: 0.4529, A2: 4.6550},
			xc.CAMB3LYP: {S8: 2.0674, A1: 0.3708, A2: 5.4743},
		}[f]
	case ZeroDamped:
		d, published = map[xc.Functional]Damping{
			xc.PBE:      {S8: 0.722, Reach: 1.217},
			xc.PBE0:     {S8: 0.928, Reach: 1.287},
			xc.B3LYP:    {S8: 1.703, Reach: 1.261},
			xc.BLYP:     {S8: 1.682, Reach: 1.094},
			xc.BP86:     {S8: 1.683, Reach: 1.139},
			xc.TPSSH:    {S8: 1.219, Reach: 1.223},
			xc.CAMB3LYP: {S8: 1.217, Reach: 1.378},
			xc.M062X:    {S8: 0, Reach: 1.619},
		}[f]
	default:
		if published = true; f == xc.WB97XD {
			kind = ChaiHeadGordon
		}
	}
	d.Kind = kind
	return d, published
}

// UsualKind is the correction that a functional is best given, or None if it takes none.
func UsualKind(f xc.Functional) Kind {
	for _, kind := range []Kind{BeckeJohnson, ZeroDamped} {
		if _, published := DampingFor(f, kind); published {
			return kind
		}
	}
	return None
}

// perC6 is a pair's energy divided by its C6, and the derivative of that by R.
func (d Damping) perC6(a, b molecule.Atom) (energy, slope float64) {
	r := a.Position.Minus(b.Position).Norm()
	ratio := 3 * multipoleFactors[a.Element-1] * multipoleFactors[b.Element-1] // C8/C6
	if d.Kind == ZeroDamped {
		radius := cutoffRadius(a.Element, b.Element)
		six, sixSlope := zeroDamped(r, d.Reach*radius, 6, 14)
		eight, eightSlope := zeroDamped(r, radius, 8, 16)
		return six + d.S8*ratio*eight, sixSlope + d.S8*ratio*eightSlope
	}
	// Becke and Johnson's is −1/(Rⁿ + fⁿ), with f = a1·√(C8/C6) + a2.
	f := d.A1*math.Sqrt(ratio) + d.A2
	r6, f6 := r*r*r*r*r*r, f*f*f*f*f*f
	six, eight := 1/(r6+f6), 1/(r6*r*r+f6*f*f)
	return -six - d.S8*ratio*eight, r6 * (6*six*six/r + 8*d.S8*ratio*eight*eight*r)
}

// zeroDamped is −R⁻ⁿ/(1 + 6·(radius/R)^steepness), and its derivative by R.
func zeroDamped(r, radius, n, steepness float64) (energy, slope float64) {
	excess := 6 * math.Pow(radius/r, steepness)
	energy = -math.Pow(r, -n) / (1 + excess)
	return energy, energy * (steepness*excess/(1+excess) - n) / r
}
