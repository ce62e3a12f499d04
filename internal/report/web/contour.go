package web

import (
	"encoding/binary"
	"math"

	"ksdft/internal/molecule"
)

// field is values on an even box, with z running fastest.
type field struct {
	size   [3]int
	values []float64
}

// mesh has vertices in units of the box's cells, and faces that run anticlockwise as seen from outside.
type mesh struct {
	vertices []molecule.Vector
	quads    [][4]uint32
}

// contour is the surface around the values beyond a level, by Gibson's surface nets: a vertex in each cube
// that it passes through, and a face across each edge that it cuts.
func (f field) contour(level float64) (m mesh) {
	strides := [3]int{f.size[1] * f.size[2], f.size[2], 1}
	vertexOf := make([]uint32, len(f.values))
	var offsets [8]int
	for k := range offsets {
		offsets[k] = k&1*strides[0] + k>>1&1*strides[1] + k>>2
	}
	for at := range len(f.values) - offsets[7] {
		var corners [8]float64
		inside := 0
		for k, offset := range offsets {
			if corners[k] = (f.values[at+offset] - level) * level; corners[k] > 0 {
				inside++
			}
		}
		if inside == 0 || inside == len(corners) {
			continue
		}
		cell := [3]int{at / strides[0], at % strides[0] / strides[1], at % strides[1]}
		if cell[1] == f.size[1]-1 || cell[2] == f.size[2]-1 {
			continue
		}
		vertexOf[at] = uint32(len(m.vertices))
		m.vertices = append(m.vertices, meanCrossing(corners).Plus(molecule.Vector{float64(cell[0]), float64(cell[1]), float64(cell[2])}))
		for axis := range 3 {
			u, v := (axis+1)%3, (axis+2)%3
			if corners[0] > 0 == (corners[1<<axis] > 0) || cell[u] == 0 || cell[v] == 0 {
				continue
			}
			if corners[0] <= 0 {
				u, v = v, u
			}
			m.quads = append(m.quads, [4]uint32{vertexOf[at], vertexOf[at-strides[u]], vertexOf[at-strides[u]-strides[v]], vertexOf[at-strides[v]]})
		}
	}
	return m
}

// meanCrossing is the mean of the places where the edges of a unit cube change their sign.
func meanCrossing(corners [8]float64) molecule.Vector {
	var crossings []molecule.Vector
	for k, from := range corners {
		for axis := range 3 {
			if to := corners[k|1<<axis]; from > 0 != (to > 0) {
				place := molecule.Vector{float64(k & 1), float64(k >> 1 & 1), float64(k >> 2)}
				place[axis] = from / (from - to)
				crossings = append(crossings, place)
			}
		}
	}
	return molecule.Mean(crossings)
}

func (m mesh) pack(positive bool, place func(cell molecule.Vector) molecule.Vector) lobe {
	l := lobe{Positive: positive, Vertices: []byte{}, Quads: []byte{}}
	for _, vertex := range m.vertices {
		for _, x := range place(vertex) {
			l.Vertices = binary.LittleEndian.AppendUint32(l.Vertices, math.Float32bits(float32(x)))
		}
	}
	for _, quad := range m.quads {
		for _, corner := range quad {
			l.Quads = binary.LittleEndian.AppendUint32(l.Quads, corner)
		}
	}
	return l
}
