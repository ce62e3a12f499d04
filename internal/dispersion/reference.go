package dispersion

import (
	_ "embed" // for c6.bin
	"encoding/binary"
	"math"
	"sync"

	"ksdft/internal/molecule"
	"ksdft/internal/units"
)

//go:generate go run ./gen /usr/share/cp2k/dftd3.dat c6.bin

// LastElement is radon, the heaviest with coefficients here.
const LastElement molecule.Element = 86

// packed holds the published constants of Grimme, Antony, Ehrlich and Krieg: a byte for each element with the number
// of its reference atoms; then, as little-endian float32, each reference's coordination number and the lower triangle of C6.
//
//go:embed c6.bin
var packed []byte

// firstReference numbers each element's first reference, from hydrogen on, and ends with their count.
var firstReference = sync.OnceValue(func() []int {
	first := []int{0}
	for z, count := range packed[:LastElement] {
		first = append(first, first[z]+int(count))
	}
	return first
})

func packedValue(i int) float64 {
	return float64(math.Float32frombits(binary.LittleEndian.Uint32(packed[int(LastElement)+4*i:])))
}

func referenceCoordination(a int) float64 { return packedValue(a) }

func referenceC6(a, b int) float64 {
	return packedValue(firstReference()[LastElement] + max(a, b)*(max(a, b)+1)/2 + min(a, b))
}

// packedRadii holds their cut-off radii of zero damping, as a lower triangle of little-endian uint16 in 1e-4 Å. gen/cutoffs.py writes it.
//
//go:embed cutoffs.bin
var packedRadii []byte

// cutoffRadius is in bohr.
func cutoffRadius(a, b molecule.Element) float64 {
	row, column := int(max(a, b))-1, int(min(a, b))-1
	return 1e-4 * float64(binary.LittleEndian.Uint16(packedRadii[2*(row*(row+1)/2+column):])) / units.AngstromPerBohr
}

// radii are the method's covalent radii in Å: Pyykkö and Atsumi's, less a tenth for metals.
var radii = [LastElement]float64{
	0.32, 0.46, 1.20, 0.94, 0.77, 0.75, 0.71, 0.63, 0.64, 0.67, 1.40, 1.25, 1.13, 1.04, 1.10, 1.02, 0.99, 0.96,
	1.76, 1.54, 1.33, 1.22, 1.21, 1.10, 1.07, 1.04, 1.00, 0.99, 1.01, 1.09, 1.12, 1.09, 1.15, 1.10, 1.14, 1.17,
	1.89, 1.67, 1.47, 1.39, 1.32, 1.24, 1.15, 1.13, 1.13, 1.08, 1.15, 1.23, 1.28, 1.26, 1.26, 1.23, 1.32, 1.31,
	2.09, 1.76, 1.62, 1.47, 1.58, 1.57, 1.56, 1.55, 1.51, 1.52, 1.51, 1.50, 1.49, 1.49, 1.48, 1.53, 1.46,
	1.37, 1.31, 1.23, 1.18, 1.16, 1.11, 1.12, 1.13, 1.32, 1.30, 1.30, 1.36, 1.31, 1.38, 1.42,
}

// multipoleFactors are √Q = √(½·√Z·⟨r⁴⟩/⟨r²⟩), so that C8 = 3·C6·√Q_a·√Q_b.
var multipoleFactors = [LastElement]float64{
	2.007349, 1.566371, 5.019869, 3.853790, 3.644466, 3.104928, 2.711752, 2.593617, 2.388253, 2.215225,
	6.585855, 5.462960, 5.652167, 4.882849, 4.297276, 4.041089, 3.729324, 3.446773,
	7.977628, 7.076239, 6.608441, 6.287914, 6.077287, 5.546431, 5.804912, 5.584156, 5.413745,
	5.284972, 5.225928, 5.098171, 6.121497, 5.540837, 5.066969, 4.870051, 4.590896, 4.311763,
	9.554617, 8.673961, 7.972102, 7.434399, 6.587119, 6.195362, 6.015173, 5.816234, 5.657104,
	5.526407, 5.442633, 5.582854, 7.020819, 6.468155, 5.980891, 5.816867, 5.533218, 5.254770,
	11.022045, 10.156795, 9.351678, 9.069261, 8.972412, 8.900928, 8.859848, 8.817368, 8.793177,
	7.899696, 8.805885, 8.424392, 8.542893, 8.475834, 8.450909, 8.473393, 7.835256,
	8.207028, 7.705591, 7.327560, 7.038874, 6.689787, 6.054501, 5.887520, 5.706615, 5.784507,
	7.797807, 7.264439, 6.781520, 6.678832, 6.390243, 6.095280,
}
