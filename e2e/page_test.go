package e2e

import (
	"encoding/json"
	"fmt"
	"image/png"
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
		"relax two.xyz --set frames=all":                                          `document.querySelectorAll("#path circle").length === 1 && document.body.textContent.includes("same as 1")`,
		"run two.xyz --set frames=all":                                            `document.querySelectorAll("#path circle").length === 2`,
		"run " + water + " --set charge=1 --cube spin":                            `byId("surface").length === 4 && document.querySelector("section").className === "warnings"`,
	} {
		u.sh(0, "ksdft "+line+coarse+" --set name=page --out .")
		b := u.browse("page.html", 375)
		b.await(shown)
		b.await(`!byId("step") || byId("step").getBoundingClientRect().top - byId("molecule").getBoundingClientRect().bottom < 30`)
		b.checkQuiet()
	}
}

func TestThePageSurvivesBackAndPrinting(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	u.sh(0, "ksdft run "+shipped("aspirin.xyz")+pbe+" --set accuracy=draft --cube lumo --out .")
	u.write("other.html", "<p>elsewhere</p>")
	b := u.browse("aspirin.html", 1280)
	b.text(`addEventListener("unload", () => {})`) // so that the page is loaded anew, and not kept as it is
	b.redraws(func() { b.text(`(byId("surface").value = "1", byId("surface").dispatchEvent(new Event("change")))`) })
	b.call("Page.navigate", fmt.Sprintf(`{"url":%q}`, "file://"+u.path("other.html")))
	b.await(`document.body?.textContent === "elsewhere"`)
	b.text("history.back()")
	b.await(`document.readyState === "complete" && document.querySelector("canvas")?.width > 300 && viewer.canvas.width === Math.round(2 * viewer.canvas.clientWidth)`)
	if same := b.text(`viewer.meshes === data.surfaces[byId("surface").value].meshes`); same != "true" {
		t.Errorf("the menu says %s over another surface", b.text(`byId("surface").selectedOptions[0].text`))
	}

	// Every vertex is within the picture, and the button undoes a turn and a zoom.
	b.await(`viewer.meshes.every((m) => m.projected.every((x, i) => i % 5 > 1 || (x >= 0 && x <= [viewer.canvas.width, viewer.canvas.height][i % 5])))`)
	b.text("window.first = viewer.canvas.toDataURL()")
	b.redraws(func() { b.text("(viewer.turn(1, 1), viewer.magnify(3))") })
	b.click("reset", "[5, 5]")
	b.await("first === viewer.canvas.toDataURL()")
	b.await(`[...document.querySelectorAll(".cue")].some((cue) => !cue.hidden && cue.textContent.includes("more rows"))`)

	var printed struct{ Data []byte }
	if err := json.Unmarshal(b.call("Page.printToPDF", "{}"), &printed); err != nil {
		t.Fatal(err)
	}
	text, _ := u.sh(0, testenv.Program(t, "pdftotext")+" -layout "+u.write("page.pdf", string(printed.Data))+" -")
	text = strings.Join(strings.Fields(text), " ")
	rows := b.text(`[...document.querySelectorAll("tbody tr")].map((row) => [...row.cells].map((cell) => cell.textContent).join(" ")).join("|")`)
	for row := range strings.SplitSeq(rows+"|[1] J. P. Perdew", "|") {
		if !strings.Contains(text, row) {
			t.Errorf("printing drops %q", row)
		}
	}
}

// Firefox saves a picture once the page has loaded. A copy of the page paints itself green if its script has drawn the molecule.
func TestThePageLoadsInFirefox(t *testing.T) {
	testenv.Slow(t)
	u := newUser(t)
	u.sh(0, "ksdft relax "+water+pbe+" --vib --out .")
	const check = `<script>viewer.draw(1); charts[1].draw();
		if (viewer.canvas.getContext("2d").getImageData(...viewer.points[0].slice(0, 2), 1, 1).data[3] === 255 && document.querySelectorAll(".band").length === 3)
		document.body.style.background = "#00ff00"</script></body>`
	u.write("checked.html", strings.Replace(u.read("water.html"), "</body>", check, 1))
	u.sh(0, "mkdir profile; HOME=$PWD "+testenv.Program(t, "firefox-esr")+" --headless --offline --no-remote --profile profile --screenshot $PWD/shot.png file://$PWD/checked.html")
	picture := testenv.Must(png.Decode(strings.NewReader(u.read("shot.png"))))
	if red, green, _, _ := picture.At(2, 2).RGBA(); testenv.Wrong(t, red != 0) ||
		testenv.Wrong(t, green != 0xffff) {
		t.Error("the script has not drawn the molecule and its spectrum")
	}
}

func TestThePageSaysWhatItsNumbersAreOf(t *testing.T) {
	u := newUser(t)
	u.write("hbr.xyz", "H 0 0 0\nBr 0 0 1.42")
	for _, c := range []struct {
		status int
		line   string
		want   []string
	}{
		{line: "relax " + water + coarse + " --set 'relax.scan=angle 2 1 3 from 100 to 120 in 2' --set 'relax.hold=bond 1 2 1' --set relax.fixed=1",
			want: []string{"of the lowest converged point, angle 2 1 3", "angle H2–O1–H3 was scanned from 100° to 120° in 2 points", "bond O1–H2 held at 1 Å and the frozen O1"}},
		{status: 3, line: "relax " + water + coarse + " --set 'relax.scan=angle 2 1 3 from 100 to 120 in 2' --set relax.max_steps=1",
			want: []string{"which has not converged", "A hollow point", `"unconverged":true`}},
		{status: 3, line: "compare " + water + coarse + " --strategies back:max_iterations=2,fast", want: []string{"Of the strategy fast<", "arXiv:"}},
		{line: "run hbr.xyz --set xc=r2scan-d3bj --set solvent=water --set accuracy=draft",
			want: []string{"Free energy of solvation", "reaction field &#43; CDS", "SMD18", "061101", "<p>[1] J. W. Furness"}},
	} {
		u.sh(c.status, "ksdft "+c.line+" --set name=page --out .")
		for _, want := range c.want {
			if !strings.Contains(u.read("page.html"), want) {
				t.Errorf("%s: the page lacks %q", c.line, want)
			}
		}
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
