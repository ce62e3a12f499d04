package pawxml

import (
	"math"
	"slices"
	"sort"
	"strings"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/fault"
	"ksdft/internal/molecule"
	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/paw"
	"ksdft/internal/pseudo/radial"
	"ksdft/internal/textfile"
	"ksdft/internal/xc"
)

const (
	maxWaves  = 16
	maxPoints = 100_000
	// No table holds more than largestValue within largestSphere bohr.
	largestValue  = 1e30
	largestSphere = 6
)

// y00 is the harmonic that the file's spherical functions are to be multiplied by.
var y00 = 1 / math.Sqrt(4*math.Pi)

// Parse reads the dataset of an element from a file's text.
func Parse(path, text string, element molecule.Element) (*paw.Dataset, error) {
	d := parse(path, text)
	atom := d.need("atom", "", "")
	z := molecule.Element(d.integer(atom, "Z", 1, 118))
	if d.err == nil && z != element {
		return nil, fault.At(path, atom.line).Errorf("this is a dataset for %v, but it is given for %v", z, element)
	}
	set := &paw.Dataset{Element: z, Mesh: radial.NuclearMesh(float64(z)), Valence: d.integer(atom, "valence", 1, int(z))}
	set.Functional, set.Foreign = identifyFunctional(d.need("xc_functional", "", ""))
	set.Core = d.function(set.Mesh, d.need("ae_core_density", "", ""), y00, 0)
	set.SmoothCore = d.function(set.Mesh, d.need("pseudo_core_density", "", ""), y00, 0)
	set.ZeroPotential = d.function(set.Mesh, d.need("zero_potential", "", ""), y00, 0)
	if full, smooth := d.all("ae_core_kinetic_energy_density"), d.all("pseudo_core_kinetic_energy_density"); len(full) > 0 && len(smooth) > 0 {
		set.CoreTau, set.SmoothCoreTau = d.function(set.Mesh, full[0], y00, 0), d.function(set.Mesh, smooth[0], y00, 0)
	} else if int(z) == set.Valence {
		set.CoreTau, set.SmoothCoreTau = set.Core, set.Core
	}
	d.readWaves(set)
	d.readMatrices(set)
	if d.err == nil {
		d.check(set, atom)
	}
	if d.err == nil {
		d.readShape(set)
	}
	if d.err != nil {
		return nil, d.err
	}
	return set, nil
}

func identifyFunctional(n *node) (f xc.Functional, foreign string) {
	switch name := strings.ToUpper(n.attribute("name")); {
	case name == "PBE" || name == "GGA_X_PBE+GGA_C_PBE":
		return xc.PBE, ""
	case name == "PZ" || name == "LDA_X+LDA_C_PZ":
		return xc.LDA, ""
	case strings.EqualFold(n.attribute("type"), "LDA"):
		return xc.LDA, "LDA " + name
	default:
		return xc.PBE, n.attribute("type") + " " + name
	}
}

// radii evaluates a grid's equation.
func (d *document) radii(id string) (r []float64) {
	n := d.need("radial_grid", "id", id)
	parameter := func(name string) float64 { return d.number(n, name, 0, 1e6) }
	var at func(i float64) float64
	switch equation := strings.ReplaceAll(n.attribute("eq"), " ", ""); equation {
	case "r=d*i":
		step := parameter("d")
		at = func(i float64) float64 { return step * i }
	case "r=a*exp(d*i)", "r=a*(exp(d*i)-1)":
		a, step, shift := parameter("a"), parameter("d"), float64(strings.Count(equation, "-1"))
		at = func(i float64) float64 { return a * (math.Exp(step*i) - shift) }
	case "r=a*i/(1-b*i)":
		a, b := parameter("a"), parameter("b")
		at = func(i float64) float64 { return a * i / (1 - b*i) }
	case "r=a*i/(n-i)":
		a, count := parameter("a"), parameter("n")
		at = func(i float64) float64 { return a * i / (count - i) }
	case "r=(i/n+a)^5/a-a^4":
		a, count := parameter("a"), parameter("n")
		at = func(i float64) float64 { return math.Pow(i/count+a, 5)/a - math.Pow(a, 4) }
	default:
		d.fail(n, "the grid %s is none of the format's", textfile.Quote(equation))
	}
	first, last := d.integer(n, "istart", 0, maxPoints), d.integer(n, "iend", 20, maxPoints)
	for i := first; i <= last && d.err == nil; i++ {
		r = append(r, at(float64(i)))
		if k := len(r) - 1; !(r[k] > -1e-12 && r[k] < 1e9) || k > 0 && r[k] <= r[k-1] {
			d.fail(n, "the radial grid does not increase at point %d", i)
		}
	}
	return r
}

// function moves a table to the mesh, times factor·r^power.
func (d *document) function(mesh radial.Mesh, n *node, factor float64, power int) []float64 {
	values, r := d.numbers(n), d.radii(n.attribute("grid"))
	if d.err == nil && (len(values) != len(r) || len(r) < 20) {
		d.fail(n, "<%s> has %d values for a grid of %d points", n.name, len(values), len(r))
	}
	if d.err != nil {
		return make([]float64, len(mesh.R))
	}
	// An unbound partial wave may grow without limit far outside the sphere, where nothing uses it.
	if wild := slices.IndexFunc(values, func(v float64) bool { return math.Abs(v) > largestValue }); wild >= 0 {
		if wild < 20 || r[wild] < largestSphere || !strings.HasSuffix(n.name, "partial_wave") {
			d.fail(n, "<%s> holds %g at %.3g bohr; the file looks damaged", n.name, values[wild], r[wild])
			return make([]float64, len(mesh.R))
		}
		r, values = r[:wild], values[:wild]
	}
	if r[0] <= 0 { // a relativistic function is singular there, and the file's value only a stand-in
		r, values = r[1:], values[1:]
	}
	return mesh.Tabulate(func(_ int, x float64) float64 {
		if x > r[len(r)-1] {
			return 0
		}
		return factor * pseudo.Power(x, power) * radial.Interpolate(r, values, sort.SearchFloat64s(r, x)-1, x)
	})
}

func (d *document) readWaves(set *paw.Dataset) {
	states := d.all("state")
	if len(states) == 0 || len(states) > maxWaves {
		d.fail(&node{}, "there are %d valence states, and must be from 1 to %d", len(states), maxWaves)
		return
	}
	for _, state := range states {
		var w paw.Wave
		w.L = d.integer(state, "l", 0, pseudo.MaxL)
		w.Energy = d.number(state, "e", -1e3, 1e3)
		if state.attribute("n") != "" {
			w.N = max(d.integer(state, "n", -1, 9), 0)
		}
		if state.attribute("f") != "" {
			w.Occupation = d.number(state, "f", 0, w.Capacity())
		}
		table := func(name string) []float64 {
			return d.function(set.Mesh, d.need(name, "state", state.attribute("id")), 1, 1)
		}
		w.Full, w.Smooth, w.Projector = table("ae_partial_wave"), table("pseudo_partial_wave"), table("projector_function")
		w.Radius = d.number(state, "rc", 0.1, 6)
		set.Waves = append(set.Waves, w)
	}
}

func (d *document) readMatrices(set *paw.Dataset) {
	n := len(set.Waves)
	table := d.need("kinetic_energy_differences", "", "")
	kinetic := d.numbers(table)
	if !(floats.Norm(kinetic, math.Inf(1)) < largestValue) {
		d.fail(table, "<%s> holds a value over %g; the file looks damaged", table.name, largestValue)
	}
	if d.err == nil && len(kinetic) != n*n {
		d.fail(table, "<%s> has %d values for %d states", table.name, len(kinetic), n)
	}
	if d.err != nil {
		return
	}
	set.Kinetic = symmetric(n, func(i, j int) float64 { return (kinetic[i*n+j] + kinetic[j*n+i]) / 2 })

	// JTH writes the exchange with the core by waves, and negative; GPAW as an upper triangle over every m.
	var exchange []float64
	if tables := d.all("exact_exchange_X_matrix"); len(tables) > 0 {
		exchange = d.numbers(tables[0])
	}
	switch size := set.First(n); {
	case int(set.Element) == set.Valence:
		set.CoreExchange = symmetric(n, func(_, _ int) float64 { return 0 })
	case len(exchange) == size*(size+1)/2:
		set.CoreExchange = symmetric(n, func(i, j int) float64 {
			row, column := set.First(j), set.First(i)
			return exchange[row*size-row*(row+1)/2+column]
		})
	case len(exchange) == n*n:
		set.CoreExchange = symmetric(n, func(i, j int) float64 { return math.Copysign(1, exchange[0]) * exchange[i*n+j] })
	}
}

// symmetric fills a matrix from its elements with j ≤ i.
func symmetric(n int, element func(i, j int) float64) [][]float64 {
	matrix := make([][]float64, n)
	for i := range matrix {
		matrix[i] = make([]float64, n)
		for j := range i + 1 {
			matrix[i][j] = element(i, j)
			matrix[j][i] = matrix[i][j]
		}
	}
	return matrix
}

// check catches tables that are damaged, or that belong to something else.
func (d *document) check(set *paw.Dataset, atom *node) {
	if core, want := set.Mesh.Charge(set.Core), float64(int(set.Element)-set.Valence); !(math.Abs(core-want) < 0.02) {
		d.fail(atom, "the core density holds %.3g electrons, not %g", core, want)
	}
	if smooth := set.Mesh.Charge(set.SmoothCore); !(math.Abs(smooth) < 200) || set.Radius() > 8 {
		d.fail(atom, "the smooth core does not join the core density")
	}
	electrons := 0.0
	for i, w := range set.Waves {
		if w.N > 0 {
			electrons += w.Occupation
		}
		if dual := set.Mesh.Dot(w.Projector, w.Smooth); !(math.Abs(dual-1) < 0.02) {
			d.fail(d.all("state")[i], "this state's projector and smooth wave overlap by %.3g, not 1; the file looks damaged", dual)
		}
	}
	if least, _ := set.OverlapRange(); !(least > 0) {
		d.fail(atom, "the overlap operator is not positive, so the energy has no minimum")
	}
	if electrons == 0 {
		d.fail(atom, "no valence state is occupied")
	}
}

// readShape takes a Gaussian as it is. Any other shape is replaced by a Gaussian,
// and v̄ takes up the difference of their potentials in the free atom.
func (d *document) readShape(set *paw.Dataset) {
	n := d.need("shape_function", "", "")
	kind := n.attribute("type")
	var shell []float64
	if kind == "numeric" {
		shell = d.function(set.Mesh, n, 1, 2)
	}
	radius := set.Radius()
	if shell == nil {
		radius = d.number(n, "rc", 0.15, 6)
	}
	if kind == "gauss" {
		set.Width = radius
		return
	}
	sinc := func(x float64) float64 { return pseudo.ReducedBessel(0, math.Pi*x) }
	shapes := []func(x float64) float64{
		func(x float64) float64 { return sinc(x) * sinc(x) },
		func(x float64) float64 { return sinc(x) + sinc(2*x) }, // flat and zero at x = 1
	}
	if kind == "exp" {
		power := d.number(n, "lamb", 0.5, 20)
		shell = set.Mesh.Tabulate(func(_ int, r float64) float64 { return r * r * math.Exp(-math.Pow(r/radius, power)) })
	}
	if i := slices.Index([]string{"sinc", "bessel"}, kind); i >= 0 {
		shell = set.Mesh.Tabulate(func(_ int, r float64) float64 { return r * r * shapes[i](min(r/radius, 1)) })
	}
	if shell == nil || !(floats.Sum(shell) > 0) {
		d.fail(n, "the shape function %s is not gauss, exp, sinc, bessel or numeric", textfile.Quote(kind))
		return
	}
	set.Width = max(radius/3, 0.15)
	if kind == "exp" { // its radius is a Gaussian's width, not where it ends
		set.Width = radius
	}
	charge := set.CoreDeficit() + set.Deficit()
	norm := 4 * math.Pi * set.Mesh.Integral(func(i int, _ float64) float64 { return shell[i] })
	for i, v := range set.Mesh.Multipole(0, shell) {
		set.ZeroPotential[i] += charge * (v/norm - paw.GaussianPotential(set.Width, set.Mesh.R[i]))
	}
}
