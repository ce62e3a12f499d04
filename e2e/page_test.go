package e2e

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"ksdft/internal/testenv"
)

func TestThePageWorksInABrowser(t *testing.T) {
	testenv.Slow(t)
	const name = `</script><b id="bold">`
	u := newUser(t)
	r := u.result("ksdft relax " + water + pbe + " --vib --cube density,esp --out . --set 'name=" + name + "'")
	u.sh(0, "mv ./*.html page.html")
	b := u.browse("page.html", 1280)
	if got := b.text(`document.querySelector("h1").textContent + document.querySelectorAll("b").length`); got != name+"0" {
		t.Errorf("the name became %s", got)
	}
	b.await(`viewer.canvas.getContext("2d").getImageData(...viewer.points[0].slice(0, 2), 1, 1).data[3] === 255`)

	choose := func(id, value string) func() {
		return func() {
			b.text(fmt.Sprintf(`(byId(%q).value = %q, byId(%[1]q).dispatchEvent(new Event("change")))`, id, value))
		}
	}
	for _, surface := range []string{"1", "2", "none"} {
		b.redraws(choose("surface", surface))
	}
	b.redraws(choose("colouring", "charge"))
	b.redraws(func() {
		b.mouse("molecule", "[20, 20]", "mousePressed")
		b.mouse("molecule", "[50, 30]", "mouseMoved", "mouseReleased")
	})
	for _, atom := range []int{1, 0, 2} {
		b.redraws(func() { b.click("molecule", fmt.Sprintf("viewer.points[%d].map((x) => x / 2)", atom)) })
	}
	if got, want := b.text(`byId("measurement").textContent`), fmt.Sprintf("H2–O1–H3: angle %.1f°", r.measure(1, 0, 2)); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	b.redraws(func() { b.click("step", "[3, 8]") })

	b.click("spectrum", fmt.Sprintf("[charts[1].x(%g), 150]", r.Vibrations.Frequencies[0]))
	b.await(`shown.mode === 0 && norm(subtract(viewer.positions[1], data.positions[1])) > 0.1`)
	b.text("window.before = viewer.canvas.toDataURL()")
	b.await("before !== viewer.canvas.toDataURL()")
	b.checkQuiet()
}

func TestEveryCommandsPageOpensOnAPhone(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	u.sh(0, "cat "+water+" "+water+" > two.xyz")
	for line, shown := range map[string]string{
		"compare " + water: `document.querySelectorAll("#residuals polyline").length === 2`,
		"relax " + water + " --set 'relax.scan=angle 2 1 3 from 100 to 120 in 3'": `document.querySelectorAll("#path circle").length === 3`,
		"run two.xyz --set frames=all":                                            `document.querySelectorAll("#path circle").length === 2`,
		"run " + water + " --set charge=1 --cube spin":                            `byId("surface").length === 4 && document.querySelector("section").className === "warnings"`,
	} {
		u.sh(0, "ksdft "+line+coarse+" --set name=page --out .")
		b := u.browse("page.html", 375)
		b.await(shown)
		b.checkQuiet()
	}
}

func TestOpenBabelReadsTheMoldenFile(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	r := u.result("ksdft vib " + water + coarse + " --out .")
	out, _ := u.sh(0, testenv.Program(t, "obabel")+" water.molden -O back.xyz && obabel water.molden -omolden")
	u.near("bond", u.result("ksdft run back.xyz"+coarse).bond(0, 1), r.bond(0, 1), 1e-4)
	_, frequencies, _ := strings.Cut(out, "[FREQ]")
	for k, want := range r.Vibrations.Frequencies {
		u.near("frequency", testenv.Must(strconv.ParseFloat(strings.Fields(frequencies)[k], 64)), want, 1e-3)
	}
	if r.Thermo.PointGroup != "C2v" {
		t.Errorf("point group %q", r.Thermo.PointGroup)
	}
}
