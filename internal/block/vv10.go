package block

// VV10Point has a point's x, y, z, ω, κ and charge.
type VV10Point [6]float64

// VV10Points are laid out for the kernel: a vector of each member in turn, with the coordinates negated.
type VV10Points[T Float] struct {
	lanes  int
	values []T
}

// NewVV10Points fills the last vector up with points that have no charge.
func NewVV10Points[T Float](points []VV10Point) VV10Points[T] {
	p := VV10Points[T]{lanes: 1}
	if k := kernelsFor[T]().streams; k != nil {
		p.lanes = k.lanes
	}
	p.values = Aligned[T](len(VV10Point{}) * roundUp(len(points), p.lanes))
	for i := range roundUp(len(points), p.lanes) {
		point := VV10Point{4: 1}
		if i < len(points) {
			point = points[i]
		}
		for k, v := range point {
			if k < 3 {
				v = -v
			}
			p.values[(i/p.lanes*len(point)+k)*p.lanes+i%p.lanes] = T(v)
		}
	}
	return p
}

// Sums are those of t = n′/(g·g′·(g + g′)), −∂t/∂g and −r²·∂t/∂g over the points, where g = ω·r² + κ is another point's.
func (p VV10Points[T]) Sums(other *[len(VV10Point{})]T) (sums [3]T) {
	if k := kernelsFor[T]().streams; k != nil {
		k.vv10(pointer(sums[:]), pointer(other[:]), pointer(p.values), len(p.values)/(len(other)*p.lanes))
		return sums
	}
	for rest := p.values; len(rest) > 0; rest = rest[len(other):] {
		x, y, z := rest[0]+other[0], rest[1]+other[1], rest[2]+other[2]
		square := x*x + y*y + z*z
		first, second := other[3]*square+other[4], rest[3]*square+rest[4]
		term := rest[5] / (first * second * (first + second))
		slope := term * (1/first + 1/(first+second))
		sums = [3]T{sums[0] + term, sums[1] + slope, sums[2] + slope*square}
	}
	return sums
}
