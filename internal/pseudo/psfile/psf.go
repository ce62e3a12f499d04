package psfile

import (
	"regexp"
	"strings"

	"ksdft/internal/molecule"
	"ksdft/internal/pseudo"
	"ksdft/internal/textfile"
)

// readPSF reads the semilocal format of Froyen's atom program, as Siesta and Octopus use it.
// The "down" tables hold r·V in rydberg, averaged over spin or j. The "up" tables hold the
// splitting, and are left out as in any scalar calculation.
func readPSF(s *scanner) (*contents, error) {
	c := &contents{}
	symbol := s.word()
	var known bool
	if c.element, known = molecule.ParseElement(symbol); !known {
		s.fail("unknown element %s", textfile.Quote(symbol))
	}
	c.functional = s.word()
	s.word() // nrl, rel or isp
	coreCorrection := !strings.EqualFold(s.word(), "nc")
	var configuration string
	for range 3 { // the rest of this line, the method and the configuration
		configuration = s.restOfLine()
		s.skip(min(1, len(s.text)))
	}
	c.screeningCharge = electronsIn(configuration)
	down, up := s.integer(1, pseudo.MaxL+1, "the number of channels"), s.integer(0, pseudo.MaxL+1, "the number of up channels")
	points := s.integer(1, maxPoints, "the mesh size")
	s.numbers(2, 1, "the mesh parameters")
	c.valence = s.number("the valence")
	s.restOfLine()

	heading := func(word string) {
		if line := s.nextLine(); !strings.Contains(strings.ToLower(line), word) {
			s.fail("expected the heading of the %s table, found %s; is the file truncated?", word, textfile.Quote(line))
		}
	}
	heading("grid")
	c.r = s.numbers(points, 1, "the radial grid")
	for l := range down {
		heading("down")
		s.integer(l, l, "the l of a potential")
		channel := s.numbers(points, hartreePerRydberg, "a potential")
		for i, r := range c.r {
			if r <= 0 {
				s.fail("the radial grid must be positive")
				break
			}
			channel[i] /= r
		}
		c.channels = append(c.channels, channel)
	}
	for range up {
		heading("up")
		s.numbers(1+points, 1, "an up potential")
	}
	heading("core")
	if core := perVolume(c.r, s.numbers(points, 1, "the core charge")); coreCorrection {
		c.core = core
	}
	heading("valence")
	c.density = perVolume(c.r, s.numbers(points, 1, "the valence charge"))
	return c, s.err
}

// psfShell is like "3d 6.00r r= 2.00", or with two spins "3d4.00,2.00s 2.00".
var psfShell = regexp.MustCompile(`\d[spdf]\s*(\d+\.\d\d)(?:,\s*(\d+\.\d\d))?`)

func electronsIn(configuration string) (sum float64) {
	for _, shell := range psfShell.FindAllStringSubmatch(configuration, -1) {
		first, _ := textfile.Number(shell[1])
		second, _ := textfile.Number(shell[2])
		sum += first + second
	}
	return sum
}
