package paw_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"ksdft/internal/block"
	"ksdft/internal/dense"
	"ksdft/internal/molecule"
	"ksdft/internal/pseudo"
	"ksdft/internal/pseudo/paw"
	"ksdft/internal/pseudo/paw/generate"
	"ksdft/internal/testenv"
	"ksdft/internal/xc"
)

func sphereOf(element molecule.Element) *paw.Sphere {
	return paw.NewSphere(testenv.Must(generate.Generate(element, xc.PBE, testenv.Must(generate.BuiltIn(element)))).Dataset)
}

// orbital is the density matrix of one electron in a mixture of two of the sphere's functions.
func orbital(s *paw.Sphere, i, j int, angle float64) []float64 {
	c := make([]float64, s.Size)
	c[i], c[j] = math.Cos(angle), math.Sin(angle)
	matrix := block.View(make([]float64, s.Size*s.Size), s.Size, s.Size)
	dense.AddOuter(matrix, 1, c, c)
	return matrix.Data
}

func TestTheSmoothAtomAndItsCompensationHoldTheValence(t *testing.T) {
	s := sphereOf(8)
	moments := s.Moments(s.Atomic)
	if got := s.Mesh.Charge(s.Potential().Atom.Density) + math.Sqrt(4*math.Pi)*moments[0]; testenv.Wrong(t, !(math.Abs(got-6) <= 1e-6)) ||
		testenv.Wrong(t, !(floats.Norm(moments[1:], 2) <= 1e-12)) {
		t.Errorf("%g electrons, with the moments %v", got, moments)
	}
}

// One electron's exact exchange cancels its Hartree energy. Hydrogen has no core to add to it.
func TestOneCentreExchangeCancelsSelfInteraction(t *testing.T) {
	s := sphereOf(1)
	matrix, couplings := orbital(s, 0, s.Size-1, 0.6), make([]float64, s.Size*s.Size)
	hartree := s.AddHartree(matrix, couplings)
	if sum := hartree + paw.NewExchange(s).Add(xc.Exact{FullRange: 1}, 1, matrix, couplings); testenv.Wrong(t, !(math.Abs(hartree) >= 1e-5)) ||
		testenv.Wrong(t, !(math.Abs(sum) <= 1e-12)) {
		t.Errorf("of %g Ha, %g is left", hartree, sum)
	}
}

func TestCouplingsAreTheEnergysSlope(t *testing.T) {
	s := sphereOf(8)
	for _, f := range xc.Choices() {
		x, change := paw.NewXC(s, f), orbital(s, 0, 3, 0.4)
		energy := func(step float64, couplings []float64) float64 {
			e := x.AddAll(new(paw.Scratch), [][]float64{floats.AddScaledTo(make([]float64, len(change)), s.Atomic, step, change)}, [][]float64{couplings})
			return e.Kinetic + e.Ionic + e.Hartree + e.XC
		}
		couplings, spare := make([]float64, len(change)), make([]float64, len(change))
		energy(0.1, couplings)
		if got, want := floats.Dot(couplings, change), (energy(0.1001, spare)-energy(0.0999, spare))/2e-4; !(math.Abs(got-want) <= 1e-6) {
			t.Errorf("%v: %.8f, want %.8f", f, got, want)
		}
	}
}

// Two Gaussian charges of width w repel by erf(R/√2w)/R.
func TestAKernelIsTheGaussiansRepulsion(t *testing.T) {
	const width, distance = 0.5, 0.9
	spectrum := make([]float64, paw.SpectrumLength)
	for k := range spectrum {
		spectrum[k] = math.Exp(-math.Pow(float64(k)*pseudo.WaveStep*width, 2) / 4)
	}
	separation := new(paw.Separation)
	separation.Set(molecule.Vector{0, distance})
	kernel := separation.Kernel(spectrum, spectrum)
	if got, want := kernel.Derivative([3]int{}), math.Erf(distance/math.Sqrt2/width)/distance; !(math.Abs(got-want) <= 1e-10) {
		t.Errorf("%.12f, want %.12f", got, want)
	}
}
