package molecule

import "math"

// masses are those of the most abundant (for Tc and Pm, a long-lived) isotopes of H to Bi, in daltons.
var masses = []float64{
	1.007825, 4.002603, 7.016003, 9.012183, 11.009305, 12, 14.003074, 15.994915, 18.998403, 19.992440,
	22.989769, 23.985042, 26.981538, 27.976927, 30.973762, 31.972071, 34.968853, 39.962383,
	38.963706, 39.962591, 44.955908, 47.947942, 50.943957, 51.940506, 54.938044, 55.934936, 58.933194,
	57.935342, 62.929598, 63.929142, 68.925574, 73.921178, 74.921595, 79.916522, 78.918338, 83.911498,
	84.911790, 87.905612, 88.905840, 89.904698, 92.906373, 97.905405, 97.907212, 101.904344, 102.905498,
	105.903480, 106.905092, 113.903365, 114.903879, 119.902202, 120.903812, 129.906223, 126.904472, 131.904155,
	132.905452, 137.905247, 138.906356, 139.905443, 140.907658, 141.907729, 144.912756, 151.919740, 152.921238,
	157.924112, 158.925355, 163.929182, 164.930329, 165.930300, 168.934218, 173.938866, 174.940775,
	179.946557, 180.947996, 183.950931, 186.955750, 191.961477, 192.962922, 194.964792, 196.966569,
	201.970643, 204.974428, 207.976653, 208.980399,
}

// Mass is that of the most abundant isotope, in daltons. Beyond Bi it is an estimate.
func (e Element) Mass() float64 {
	if int(e) > len(masses) {
		return 2.55 * float64(e)
	}
	return masses[e-1]
}

type isotope struct {
	element    Element
	massNumber int
}

// labelMasses are the isotopes that are in use as labels.
var labelMasses = map[isotope]float64{
	{1, 2}: 2.014102, {1, 3}: 3.016049, {2, 3}: 3.016029, {3, 6}: 6.015123, {5, 10}: 10.012937,
	{6, 13}: 13.003355, {6, 14}: 14.003242, {7, 15}: 15.000109, {8, 17}: 16.999132, {8, 18}: 17.999160,
	{16, 34}: 33.967867, {17, 37}: 36.965903, {35, 81}: 80.916290,
}

// IsotopeMass is in daltons. An isotope that is not listed gets the mass excess of the most abundant one.
func (e Element) IsotopeMass(massNumber int) float64 {
	if mass, listed := labelMasses[isotope{element: e, massNumber: massNumber}]; listed {
		return mass
	}
	return e.Mass() + float64(massNumber-e.MassNumber())
}

// MassNumber is that of the most abundant isotope.
func (e Element) MassNumber() int { return int(e.Mass() + 0.5) }

// MassFrom takes a whole number as a mass number, and any other as a mass in daltons.
func (e Element) MassFrom(number float64) float64 {
	if number == math.Trunc(number) {
		return e.IsotopeMass(int(number))
	}
	return number
}
