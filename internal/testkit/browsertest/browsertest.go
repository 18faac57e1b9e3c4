// Package browsertest drives a page in headless Chromium as a user would. A test fails if the
// page logs an error or asks another host for anything.
package browsertest

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"meshtune/internal/testkit/testenv"
)

// patience is how long a test waits for anything. Only a failure takes that long.
const patience = 2 * time.Minute

// PhoneWidth is that of a small phone, in pixels.
const PhoneWidth = 360

// A Tab is an open page.
type Tab struct {
	t    *testing.T
	ctx  context.Context
	host string

	mu               sync.Mutex
	faults, expected []string
}

// Open starts a browser on a page. It skips the test under -short.
func Open(t *testing.T, address string) *Tab {
	t.Helper()
	if testing.Short() {
		t.Skip("needs a browser")
	}
	testenv.Need(t, "chromium")
	path, _ := exec.LookPath("chromium")
	page, err := url.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WindowSize(1360, 900), chromedp.StartTimeout(patience),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		// Without motion, a thing is where it belongs in the next frame.
		chromedp.Flag("force-prefers-reduced-motion", true))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // Chromium has no sandbox for root
	}
	tab := &Tab{t: t, host: page.Host}
	allocator, closeBrowser := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	ctx, closeTab := chromedp.NewContext(allocator, chromedp.WithListener(tab.watch))
	tab.ctx = ctx
	t.Cleanup(func() {
		closeTab()
		closeBrowser()
		tab.mu.Lock()
		defer tab.mu.Unlock()
		for _, fault := range tab.faults {
			if !slices.ContainsFunc(tab.expected, func(text string) bool { return strings.Contains(fault, text) }) {
				t.Error(fault)
			}
		}
	})
	tab.Do(chromedp.Navigate(address))
	return tab
}

func (tab *Tab) watch(event any) {
	var fault string
	switch e := event.(type) {
	case *runtime.EventExceptionThrown:
		fault = "exception: " + e.ExceptionDetails.Text
		if thrown := e.ExceptionDetails.Exception; thrown != nil {
			fault += " " + thrown.Description
		}
	case *runtime.EventConsoleAPICalled:
		fault = fmt.Sprint("console.", e.Type)
	case *log.EventEntryAdded:
		if e.Entry.Level != "error" {
			return
		}
		fault = "console error: " + e.Entry.Text + " " + e.Entry.URL
	case *network.EventRequestWillBeSent:
		if to, err := url.Parse(e.Request.URL); err == nil && (to.Host == tab.host || to.Scheme == "data") {
			return
		}
		fault = "request to " + e.Request.URL
	default:
		return
	}
	tab.mu.Lock()
	defer tab.mu.Unlock()
	tab.faults = append(tab.faults, fault)
}

// Expect waits for an error that holds some text. Such errors then do not fail the test.
func (tab *Tab) Expect(text string) {
	tab.t.Helper()
	tab.Wait("an error with "+text, func() bool {
		tab.mu.Lock()
		defer tab.mu.Unlock()
		return strings.Contains(strings.Join(tab.faults, "\n"), text)
	})
	tab.Allow(text)
}

// Allow keeps errors that hold some text from failing the test, whether or not they come.
func (tab *Tab) Allow(text string) { tab.expected = append(tab.expected, text) }

// Wait waits until done reports true.
func (tab *Tab) Wait(what string, done func() bool) {
	tab.t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			tab.t.Fatalf("waited in vain for %s\nThe page says: %s", what, tab.Text("body"))
		}
	}
}

// Do runs actions of chromedp's.
func (tab *Tab) Do(actions ...chromedp.Action[chromedp.Void]) {
	tab.t.Helper()
	if err := chromedp.Do(tab.ctx, actions...); err != nil {
		tab.t.Fatal(err)
	}
}

// Eval returns the value of a JavaScript expression, once the page has drawn what it owes.
func Eval[T any](tab *Tab, expression string) T {
	tab.t.Helper()
	value, err := chromedp.Run(tab.ctx, chromedp.Evaluate[T](
		"new Promise(requestAnimationFrame).then(() => ("+expression+"))", chromedp.EvalAwaitPromise))
	if err != nil {
		tab.t.Fatalf("%s: %v", expression, err)
	}
	return value
}

// Until waits for a JavaScript expression to be true.
func (tab *Tab) Until(expression string) {
	tab.t.Helper()
	tab.Wait(expression, func() bool { return Eval[bool](tab, "Boolean("+expression+")") })
}

// Text returns what an element shows, on one line, or "" if it is hidden.
func (tab *Tab) Text(selector string) string {
	tab.t.Helper()
	text := Eval[string](tab, fmt.Sprintf("(e => e.checkVisibility() ? e.innerText : '')(document.querySelector(%q))", selector))
	return strings.Join(strings.Fields(text), " ")
}

// Shows reports whether an element shows some text.
func (tab *Tab) Shows(selector, text string) bool {
	tab.t.Helper()
	return strings.Contains(tab.Text(selector), text)
}

// Await waits for an element to show some text.
func (tab *Tab) Await(selector, text string) {
	tab.t.Helper()
	tab.Wait(fmt.Sprintf("%q in %s", text, selector), func() bool { return tab.Shows(selector, text) })
}

// Press waits for the button with a label, and clicks it.
func (tab *Tab) Press(label string) {
	tab.t.Helper()
	// A live page may move a button between aiming and clicking, so this does both at once.
	tab.Until(fmt.Sprintf(`[...document.querySelectorAll('button:enabled')]
		.filter(b => b.checkVisibility() && (b.ariaLabel ?? b.innerText) === %q).slice(0, 1).map(b => b.click()).length`, label))
}

// Type puts text into a field and presses Enter.
func (tab *Tab) Type(selector, text string) {
	tab.t.Helper()
	tab.Until(fmt.Sprintf("(e => e?.checkVisibility() && !e.focus())(document.querySelector(%q))", selector))
	tab.Do(chromedp.KeyEvent(text + "\r"))
}

// Spot returns where in the window a point of the map is, given as a JavaScript expression.
func (tab *Tab) Spot(point string) (x, y float64) {
	tab.t.Helper()
	at := Eval[[2]float64](tab, "(([x, y], box) => [box.x + x, box.y + y])("+point+", canvas.getBoundingClientRect())")
	return at[0], at[1]
}

// Click clicks on a point of the map, given as a JavaScript expression.
func (tab *Tab) Click(point string) {
	tab.t.Helper()
	tab.Do(chromedp.MouseClickXY(tab.Spot(point)))
}

// Prefer has the reader prefer a colour scheme, "light" or "dark".
func (tab *Tab) Prefer(scheme string) {
	tab.t.Helper()
	tab.Do(chromedp.Func(func(ctx context.Context, target *chromedp.Target) error {
		_, err := cdp.Call(ctx, target, emulation.SetEmulatedMedia,
			emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}})
		return err
	}))
	// The page hears of it in one frame, and draws in the next.
	Eval[bool](tab, "new Promise(requestAnimationFrame).then(() => true)")
}

// Phone gives the tab a phone's screen.
func (tab *Tab) Phone() {
	tab.t.Helper()
	tab.Do(chromedp.EmulateViewport(PhoneWidth, 740, chromedp.EmulateMobile, chromedp.EmulateTouch))
}

// Fits fails the test if the page is wider than a phone.
func (tab *Tab) Fits() {
	tab.t.Helper()
	if width := Eval[int](tab, "document.documentElement.scrollWidth"); width > PhoneWidth {
		tab.t.Errorf("the page is %d pixels wide", width)
	}
}

// Snap saves a dark and a light screenshot for people to look at, if MESHTUNE_SCREENSHOTS names a directory.
func (tab *Tab) Snap(name string) {
	tab.t.Helper()
	dir := os.Getenv("MESHTUNE_SCREENSHOTS")
	if dir == "" {
		return
	}
	for _, scheme := range []string{"dark", "light"} {
		tab.Prefer(scheme)
		picture, err := chromedp.Run(tab.ctx, chromedp.CaptureScreenshot())
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, name+"-"+scheme+".png"), picture, 0o600)
		}
		if err != nil {
			tab.t.Fatal(err)
		}
	}
}
