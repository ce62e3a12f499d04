package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"ksdft/internal/testenv"
)

// browser drives headless Chromium through its DevTools protocol, on a pair of pipes.
type browser struct {
	user
	commands *os.File
	replies  *bufio.Reader
	session  string
	calls    int
	// complaints has every console message, exception and request beyond the page itself.
	complaints []string
}

type message struct {
	ID                    int
	Method                string
	Params, Result, Error json.RawMessage
}

func (u user) browse(file string, width int) *browser {
	theirInput, commands, _ := os.Pipe()
	replies, theirOutput, _ := os.Pipe()
	flags := strings.Fields("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking " +
		"--disable-component-update --disable-sync --remote-debugging-pipe about:blank")
	if os.Geteuid() == 0 { // Chromium does not start as root without it
		flags = append(flags, "--no-sandbox")
	}
	profile := testenv.Must(os.MkdirTemp(bin, "profile"))
	cmd := exec.Command(testenv.Program(u, "chromium"), append(flags, "--user-data-dir="+profile)...)
	cmd.ExtraFiles = []*os.File{theirInput, theirOutput}
	if err := cmd.Start(); err != nil {
		u.Fatal(err)
	}
	_ = replies.SetReadDeadline(time.Now().Add(3 * time.Minute))
	b := &browser{user: u, commands: commands, replies: bufio.NewReader(replies)}
	u.Cleanup(func() {
		_ = commands.Close() // that ends it
		_ = cmd.Wait()
	})
	var opened struct{ TargetID, SessionID string }
	_ = json.Unmarshal(b.call("Target.createTarget", `{"url":"about:blank"}`), &opened)
	_ = json.Unmarshal(b.call("Target.attachToTarget", fmt.Sprintf(`{"targetId":%q,"flatten":true}`, opened.TargetID)), &opened)
	b.session = opened.SessionID
	for _, domain := range []string{"Runtime", "Network", "Log"} {
		b.call(domain+".enable", "{}")
	}
	b.call("Emulation.setDeviceMetricsOverride", fmt.Sprintf(`{"width":%d,"height":900,"deviceScaleFactor":1,"mobile":false}`, width))
	b.call("Page.navigate", fmt.Sprintf(`{"url":%q}`, "file://"+u.path(file)))
	b.await(`document.readyState === "complete" && document.querySelector("canvas")?.width > 300`)
	return b
}

func (b *browser) call(method, parameters string) json.RawMessage {
	b.Helper()
	b.calls++
	if _, err := fmt.Fprintf(b.commands, "{\"id\":%d,\"sessionId\":%q,\"method\":%q,\"params\":%s}\x00", b.calls, b.session, method, parameters); err != nil {
		b.Fatal(err)
	}
	for {
		text, err := b.replies.ReadString(0)
		var m message
		if testenv.Wrong(b, err != nil) ||
			testenv.Wrong(b, json.Unmarshal([]byte(text[:len(text)-1]), &m) != nil) ||
			testenv.Wrong(b, m.Error != nil) {
			b.Fatalf("%s: %v %s", method, err, text)
		}
		switch m.Method {
		case "Runtime.consoleAPICalled", "Runtime.exceptionThrown", "Log.entryAdded":
			b.complaints = append(b.complaints, text)
		case "Network.requestWillBeSent":
			var sent struct{ Type string }
			if _ = json.Unmarshal(m.Params, &sent); sent.Type != "Document" && !strings.Contains(text, `"url":"data:`) {
				b.complaints = append(b.complaints, text)
			}
		}
		if m.ID == b.calls {
			return m.Result
		}
	}
}

// text is the value of a JavaScript expression.
func (b *browser) text(expression string) string {
	var reply struct{ Result struct{ Value string } }
	_ = json.Unmarshal(b.call("Runtime.evaluate", fmt.Sprintf(`{"expression":%q}`, "String("+expression+")")), &reply)
	return reply.Result.Value
}

// await fails unless an expression comes true.
func (b *browser) await(expression string) {
	b.Helper()
	for deadline := time.Now().Add(30 * time.Second); b.text(expression) != "true"; time.Sleep(30 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.Fatalf("still not %s; %q", expression, b.complaints)
		}
	}
}

// mouse sends events at the place in an element that an expression gives as [x, y].
func (b *browser) mouse(id, place string, events ...string) {
	at := b.text(fmt.Sprintf("(([x, y], box) => `\"x\":${box.x + x},\"y\":${box.y + y}`)(%s, byId(%q).getBoundingClientRect())", place, id))
	for _, event := range events {
		b.call("Input.dispatchMouseEvent", fmt.Sprintf(`{"type":%q,%s,"button":"left","clickCount":1}`, event, at))
	}
}

func (b *browser) click(id, place string) { b.mouse(id, place, "mousePressed", "mouseReleased") }

// redraws checks that an action changes the picture, from one at rest.
func (b *browser) redraws(action func()) {
	b.Helper()
	const sharp, picture = `viewer.canvas.width === Math.round(2 * viewer.canvas.clientWidth)`, `viewer.canvas.toDataURL()`
	b.await(sharp)
	b.text("window.before = " + picture)
	action()
	b.await(sharp + " && before !== " + picture)
}

func (b *browser) checkQuiet() {
	b.Helper()
	if wide := b.text("document.documentElement.scrollWidth > innerWidth"); testenv.Wrong(b, wide != "false") ||
		testenv.Wrong(b, b.complaints != nil) {
		b.Errorf("wider than the window: %s; %q", wide, b.complaints)
	}
}
