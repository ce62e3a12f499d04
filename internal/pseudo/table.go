package pseudo

// tableStep is the usual spacing of a Table, in bohr.
const tableStep = 0.02

// Table is a cubic spline of an even function of r, on a uniform mesh from 0.
type Table struct {
	pieces [][4]float64
	// perBohr counts the pieces in a bohr.
	perBohr float64
}

func tablePoints(radius, step float64) int { return int(radius/step) + 2 }

// Tabulate samples f from 0 to just past radius.
func Tabulate(radius float64, f func(r float64) float64) Table { return tabulate(tableStep, radius, f) }

// TabulateFinely is for a function whose terms in a force are large, and cancel: a compensation charge, or a PAW projector.
// A spline's slope errs by about step³·f⁗/125, and changes sign within each piece. At tableStep that jitters a force by up to 3e-5 Ha/bohr.
func TabulateFinely(radius float64, f func(r float64) float64) Table {
	return tabulate(tableStep/4, radius, f)
}

func tabulate(step, radius float64, f func(r float64) float64) Table {
	values := make([]float64, tablePoints(radius, step))
	for i := range values {
		values[i] = f(float64(i) * step)
	}

	// Slopes per step solve m[i−1] + 4m[i] + m[i+1] = 3(y[i+1] − y[i−1]), with m = 0 at the origin.
	n := len(values) - 1
	slopes, carry := make([]float64, n+1), make([]float64, n+1)
	slopes[n] = (3*values[n] - 4*values[n-1] + values[n-2]) / 2
	for i := 1; i < n; i++ {
		carry[i] = 1 / (4 - carry[i-1])
		slopes[i] = (3*(values[i+1]-values[i-1]) - slopes[i-1]) * carry[i]
	}
	t := Table{pieces: make([][4]float64, n), perBohr: 1 / step}
	for i := n - 1; i >= 0; i-- {
		slopes[i] -= carry[i] * slopes[i+1]
		rise := values[i+1] - values[i]
		t.pieces[i] = [4]float64{values[i], slopes[i], 3*rise - 2*slopes[i] - slopes[i+1], slopes[i] + slopes[i+1] - 2*rise}
	}
	return t
}

// Radius is where the table ends; 0 for an empty one.
func (t Table) Radius() float64 {
	if t.pieces == nil {
		return 0
	}
	return float64(len(t.pieces)) / t.perBohr
}

// At is the value at r, and 0 beyond the table.
func (t Table) At(r float64) float64 {
	x := r * t.perBohr
	i := int(x)
	if i >= len(t.pieces) {
		return 0
	}
	c := &t.pieces[i]
	x -= float64(i)
	return c[0] + x*(c[1]+x*(c[2]+x*c[3]))
}

// SlopeOverR is f′(r)/r, so that the gradient is that times the displacement.
func (t Table) SlopeOverR(r float64) float64 {
	x := r * t.perBohr
	i := int(x)
	if i >= len(t.pieces) || r == 0 {
		return 0
	}
	c := &t.pieces[i]
	x -= float64(i)
	return (c[1] + x*(2*c[2]+3*x*c[3])) * t.perBohr / r
}
