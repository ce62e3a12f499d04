package grid

import (
	"slices"

	"ksdft/internal/parallel"
)

// sweeps lists the points plane by plane and line by line, for the Smoother. A line is
// an unbroken row of local points along an axis.
type sweeps struct {
	// planes[0] have constant x, and hold the lines along y and z; planes[1] have constant y.
	planes [2][]plane
	// The planes in which some line goes on in another rank, and the rest.
	shared, private [2][]*plane
	lines           [3]int
	// halos exchange the states of the lines that end at another rank.
	halos [3]*halo
	// entries[axis][backward] are the places where a sweep enters from ghosts.
	entries [3][2][]entry
}

const maxTail = 32

// entry has the lines that a sweep enters at one cell. points[k] lie k steps further on, and belong to ghosts[k].
type entry struct {
	cell           int
	points, ghosts [maxTail][]int32
}

type plane struct {
	runs   []int32
	points []int32 // ascending along each axis
	lines  [3]planeLines
}

// planeLines gives the line and the cell along it of each point of a plane; line 0 is first among all planes', and the last comes before end.
type planeLines struct {
	of, cells  []int32
	first, end int
}

// familyOf picks the planes that hold the lines along an axis.
func familyOf(axis int) int {
	if axis == 0 {
		return 1
	}
	return 0
}

func (g *Grid) newSweeps() *sweeps {
	s := &sweeps{planes: [2][]plane{make([]plane, g.Size[0]), make([]plane, g.Size[1])}}
	var lineOf [3][]int32
	for axis := range lineOf {
		lineOf[axis] = make([]int32, g.Rows)
	}
	all := slices.Concat(s.listPlanes(g, 0), s.listPlanes(g, 1))
	g.Team.Each(len(all), func(_, i int) {
		all[i].findPoints(g)
		for axis := range 3 {
			if familyOf(axis) == min(i/g.Size[0], 1) {
				all[i].findLines(g, axis, lineOf[axis])
			}
		}
	})
	for axis := range 3 {
		for i := range s.planes[familyOf(axis)] {
			lines := &s.planes[familyOf(axis)][i].lines[axis]
			lines.first, lines.end = s.lines[axis], s.lines[axis]+lines.end
			s.lines[axis] = lines.end
		}
	}
	g.Team.Each(3, func(_, axis int) {
		s.halos[axis] = g.newHalo(g.halo.adjacent(axis))
		for i, p := range s.halos[axis].sent {
			family := familyOf(axis)
			s.halos[axis].sent[i] = int32(s.planes[family][g.Cells[p][family]].lines[axis].first) + lineOf[axis][p]
		}
		for _, l := range s.halos[axis].links {
			entries, cell := &s.entries[axis][(l.step+1)/2], int(g.Cells[l.point][axis])
			i := slices.IndexFunc(*entries, func(e entry) bool { return e.cell == cell })
			if i < 0 {
				i, *entries = len(*entries), append(*entries, entry{cell: cell})
			}
			e := &(*entries)[i]
			for k, p := 0, int(l.point); k < maxTail && p < g.Rows; k, p = k+1, g.neighbour(p, axis, -int(l.step)) {
				e.points[k], e.ghosts[k] = append(e.points[k], int32(p)), append(e.ghosts[k], l.ghost)
			}
		}
	})
	s.findSharedPlanes(g)
	return s
}

// listPlanes gives each plane of a family its runs.
func (s *sweeps) listPlanes(g *Grid, family int) (planes []*plane) {
	for i := range s.planes[family] {
		planes = append(planes, &s.planes[family][i])
	}
	for n, r := range g.runs {
		own := planes[[2]int{r.X, r.Y}[family]]
		own.runs = append(own.runs, int32(n))
	}
	return planes
}

func (p *plane) findPoints(g *Grid) {
	size := 0
	for _, n := range p.runs {
		size += g.runs[n].Len()
	}
	p.points = make([]int32, 0, size)
	for _, n := range p.runs {
		p.points = append(p.points, g.pointsOf(g.runs[n])...)
	}
}

// findLines numbers the plane's from 0, and notes that number for each of its points.
func (p *plane) findLines(g *Grid, axis int, lineOf []int32) {
	lines := planeLines{of: make([]int32, len(p.points)), cells: make([]int32, len(p.points))}
	for k, point := range p.points {
		if before := g.neighbour(int(point), axis, -1); before < g.Rows {
			lineOf[point] = lineOf[before]
		} else {
			lineOf[point] = int32(lines.end)
			lines.end++
		}
		lines.of[k], lines.cells[k] = lineOf[point], int32(g.Cells[point][axis])
	}
	p.lines[axis] = lines
}

func (s *sweeps) findSharedPlanes(g *Grid) {
	for family, planes := range s.planes {
		isShared := make([]bool, len(planes))
		for axis, h := range s.halos {
			for _, l := range h.links {
				if familyOf(axis) == family {
					isShared[g.Cells[l.point][family]] = true
				}
			}
		}
		for i := range planes {
			if isShared[i] {
				s.shared[family] = append(s.shared[family], &planes[i])
			} else {
				s.private[family] = append(s.private[family], &planes[i])
			}
		}
		// The small planes fill the gaps at a loop's end.
		slices.SortStableFunc(s.private[family], func(a, b *plane) int { return len(b.points) - len(a.points) })
	}
}

// planeStep is work within each plane, and what then has to cross between ranks. across may be nil.
type planeStep struct {
	within func(p *plane)
	across func()
}

// pass runs the steps on a family of planes. A private plane takes all of them while it is in cache.
func (s *sweeps) pass(team parallel.Team, family int, steps ...planeStep) {
	private, shared := s.private[family], s.shared[family]
	team.Each(len(private), func(_, i int) {
		for _, step := range steps {
			step.within(private[i])
		}
	})
	for _, step := range steps {
		team.Each(len(shared), func(_, i int) { step.within(shared[i]) })
		if step.across != nil {
			step.across()
		}
	}
}
