package main

// vv10 sums VV10's kernel over some vectors of points, for one other. See block.VV10Points.
func (e emitter) vv10() string {
	return e.function("VV10", "sums own others", "vectors", func() {
		own, others := e.Argument("own"), e.Argument("others")
		const omega, kappa, charge, members = 3, 4, 5, 6
		member := func(k int) address { return at(others, k*e.vectorBytes) }
		var fixed [kappa]vector
		for k := range fixed {
			fixed[k] = e.Broadcast(at(own, k*e.elementBytes))
		}
		sums := e.zeros(3)
		e.repeat("vectors", func() {
			square := e.Zero()
			for axis := range 3 {
				apart := e.Sum(fixed[axis], member(axis))
				e.MultiplyAdd(square, apart, apart)
				e.Release(apart)
			}
			first, second := e.Broadcast(at(own, kappa*e.elementBytes)), e.Load(member(kappa))
			e.MultiplyAdd(first, fixed[omega], square)
			e.MultiplyAddFrom(second, square, member(omega))
			sum, term := e.Zero(), e.Load(member(charge))
			e.Combine(addition, sum, first, second)
			// With t = n′/(g·g′·(g + g′)), −∂t/∂g is t·(2g + g′)/(g·(g + g′)).
			common := e.Zero()
			e.Combine(multiplication, common, first, sum)
			e.Combine(addition, sum, sum, first)
			e.Combine(division, sum, sum, common)
			e.Combine(multiplication, common, common, second)
			e.Combine(division, term, term, common)
			e.Combine(addition, sums[0], sums[0], term)
			e.Combine(multiplication, term, term, sum)
			e.Combine(addition, sums[1], sums[1], term)
			e.MultiplyAdd(sums[2], term, square)
			e.AddConstant(others, members*e.vectorBytes)
		})
		out := e.Argument("sums")
		for k, sum := range sums {
			e.StoreSum(at(out, k*e.elementBytes), sum)
		}
	})
}
