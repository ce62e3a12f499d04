package pathway

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/relax"
)

// chain is a string of images between two ends, which stay (E, Ren and Vanden-Eijnden, Phys. Rev. B 66, 052301).
// Each image takes quasi-Newton steps across the path, and they are then spaced anew.
type chain struct {
	*Search
	// points include the ends. Their energies are what the last step expects.
	points  []Point
	sliders []*relax.Slider
	// unrest is the most that an image near the top expected to gain in that step.
	unrest float64
}

const (
	// imageSpacing is in the metric, in which a bond that breaks is about 0.8 long.
	imageSpacing             = 0.25
	fewestImages, mostImages = 5, 9
	// These bound how far a step moves an atom, in bohr. If it did not shrink, images would go on slipping off a ridge to either side.
	firstSlide, leastSlide, slideDecay = 0.45, 0.08, 0.75
)

// newChain starts on a geodesic, and has evaluated nothing.
func (s *Search) newChain(from, to Point, variant int) *chain {
	c, path := &chain{Search: s}, s.metric.geodesic(from.Positions, to.Positions, variant)
	for _, positions := range path {
		c.points = append(c.points, Point{Positions: positions})
	}
	c.space(min(max(int(s.metric.lengthOf(path)/imageSpacing), fewestImages), mostImages))
	c.points[0].Energy, c.points[len(c.points)-1].Energy = from.Energy, to.Energy
	return c
}

func (c *chain) images() int { return len(c.points) - 2 }

func (c *chain) energies() (energies []float64) {
	for _, p := range c.points {
		energies = append(energies, p.Energy)
	}
	return energies
}

// height is 1 at the chain's top, and 0 at or below its higher end.
func (c *chain) height(energy float64) float64 {
	energies := c.energies()
	top := slices.Max(energies)
	base := min(max(energies[0], energies[len(energies)-1]), top-0.02)
	return max((energy-base)/(top-base), 0)
}

// space lays so many images along the chain, twice as close at its top.
func (c *chain) space(images int) {
	marks := []float64{0}
	for n, p := range c.points[1:] {
		last := c.points[n]
		marks = append(marks, marks[n]+c.metric.length(last.Positions, p.Positions)*(1+c.height((last.Energy+p.Energy)/2)))
	}
	spaced := []Point{c.points[0]}
	for k := range images {
		mark := marks[len(marks)-1] * float64(k+1) / float64(images+1)
		n, _ := slices.BinarySearch(marks[1:len(marks)-1], mark)
		spaced = append(spaced, c.at(float64(n)+(mark-marks[n])/max(marks[n+1]-marks[n], 1e-12)))
	}
	c.points = append(spaced, c.points[len(c.points)-1])
	if len(c.sliders) != images {
		c.sliders = nil
		for range images {
			c.sliders = append(c.sliders, relax.NewSlider(c.Atoms, c.settings()))
		}
	}
}

// at interpolates, at a place that counts the points from 0.
func (c *chain) at(place float64) Point {
	n := min(int(place), len(c.points)-2)
	a, b, share := c.points[n], c.points[n+1], place-float64(n)
	return Point{
		Positions: c.metric.interpolated(a.Positions, b.Positions, share, between(a.Positions, b.Positions, share), 3),
		Energy:    a.Energy + share*(b.Energy-a.Energy),
	}
}

// normal is that of the plane in which an image stays as far from one neighbour as it is.
func (c *chain) normal(n int) geometry {
	here := c.metric.of(c.points[n].Positions)
	ahead, behind := c.metric.of(c.points[n+1].Positions), c.metric.of(c.points[n-1].Positions)
	floats.Sub(ahead, here)
	floats.Sub(behind, here)
	// On a slope the higher neighbour counts more, which keeps kinks out (Henkelman and Jónsson, J. Chem. Phys. 113, 9978).
	const upwind = 3
	forward, back := 1.0, 1.0
	switch e := c.energies(); {
	case e[n-1] < e[n] && e[n] < e[n+1]:
		forward = upwind
	case e[n-1] > e[n] && e[n] > e[n+1]:
		back = upwind
	}
	floats.Scale(forward/(floats.Norm(ahead, 2)+1e-12), ahead)
	floats.AddScaled(ahead, -back/(floats.Norm(behind, 2)+1e-12), behind)
	if floats.Norm(ahead, 2) < 0.5 { // the distances turn back here, as where a pyramid inverts
		return difference(c.points[n+1].Positions, c.points[n-1].Positions)
	}
	return c.metric.pull(c.points[n].Positions, ahead)
}

// relax goes on until the images near the top expect to gain less than so many hartree.
func (c *chain) relax(calm float64, rounds int) error {
	for round := range rounds {
		if round > 0 {
			c.space(c.images())
		}
		if err := c.slide(max(firstSlide*math.Pow(slideDecay, float64(round)), leastSlide)); err != nil {
			return err
		}
		c.tell("%d images, the highest %.1f kcal/mol above the reactant", c.images(), kcal(c.top()-c.examples[Reactant].Energy))
		if c.unrest < calm && round > 0 {
			break
		}
	}
	return nil
}

func (c *chain) top() float64 { return slices.Max(c.energies()) }

// slide evaluates every image, and moves it by one step.
func (c *chain) slide(trust float64) error {
	var geometries []geometry
	for _, p := range c.points[1 : len(c.points)-1] {
		geometries = append(geometries, p.Positions)
	}
	samples, err := c.Surface.Images(geometries)
	if err != nil {
		return err
	}
	next, gains := slices.Clone(c.points), make([]float64, len(c.points))
	for k, sample := range samples {
		next[k+1].Positions, gains[k+1] = c.sliders[k].Step(geometries[k], sample, c.normal(k+1), trust)
		next[k+1].Energy = sample.Energy - gains[k+1]
	}
	c.points, c.unrest = next, 0
	for n, p := range c.points {
		c.unrest = max(c.unrest, gains[n]*c.height(p.Energy))
	}
	return nil
}

// peak is a guess at a saddle.
type peak struct {
	Point
	tangent geometry
	// flanks are the images on either side, and floor the higher of the two valleys beside it.
	flanks [2]Point
	floor  float64
}

// peaks are the images that stand out from the valleys on both sides by some hartree, the highest first. The highest of all needs only to be a maximum.
func (c *chain) peaks(prominence float64) (peaks []peak) {
	e := c.energies()
	for n := 1; n < len(e)-1; n++ {
		floor := max(valley(e, n, -1), valley(e, n, 1))
		if e[n] <= e[n-1] || e[n] < e[n+1] || e[n] < slices.Max(e) && e[n]-floor < prominence {
			continue
		}
		place := float64(n) + (e[n-1]-e[n+1])/(2*(e[n-1]-2*e[n]+e[n+1])) // of a parabola's vertex
		top := peak{Point: c.at(place), tangent: difference(c.at(place+0.3).Positions, c.at(place-0.3).Positions)}
		top.Energy, top.floor = e[n], floor
		top.flanks = [2]Point{c.points[n-1], c.points[n+1]}
		peaks = append(peaks, top)
	}
	slices.SortFunc(peaks, func(a, b peak) int { return cmp.Compare(b.Energy, a.Energy) })
	return peaks
}

// valley is the lowest energy to one side of a point, before a higher one.
func valley(energies []float64, from, step int) float64 {
	lowest := math.Inf(1)
	for n := from; n >= 0 && n < len(energies) && energies[n] <= energies[from]; n += step {
		lowest = min(lowest, energies[n])
	}
	return lowest
}
