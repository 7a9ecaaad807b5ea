//go:build browser

package browser

import (
	"context"
	_ "embed"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/chromedp"
)

var screenshots = flag.String("screenshots", "", "a folder to save a picture of each page in")

//go:embed testdata/audit.js
var audit string

// tab is a browser that fails the test if a page asks for anything outside the node's site.
type tab struct {
	t   *testing.T
	ctx context.Context

	mutex      sync.Mutex
	complaints []string
}

func findChromium(t *testing.T) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Fatal("chromium is not installed, or not on PATH")
	return ""
}

func (node *node) openTab() *tab {
	t := node.t
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(findChromium(t)), chromedp.DisableGPU, chromedp.StartTimeout(time.Minute),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("hide-scrollbars", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.*, EXCLUDE 127.3.0.*"),
		// Chromium will not start as root with its sandbox.
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
	})
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	tab := &tab{t: t, ctx: ctx}
	must(t, chromedp.Listen(ctx, func(event any) {
		tab.mutex.Lock()
		defer tab.mutex.Unlock()
		switch event := event.(type) {
		case *network.EventRequestWillBeSent:
			// A file that is not a page has no icon of its own, so the browser looks for one.
			url := event.Request.URL
			if !strings.HasPrefix(url, node.site.URL()+"/") && !strings.HasPrefix(url, "data:") && url != "http://"+node.site.Host+"/favicon.ico" {
				tab.complaints = append(tab.complaints, "a request for "+url)
			}
		case *log.EventEntryAdded:
			if strings.Contains(event.Entry.Text, "Content Security Policy") {
				tab.complaints = append(tab.complaints, event.Entry.Text)
			}
		}
	}))
	t.Cleanup(func() {
		tab.mutex.Lock()
		defer tab.mutex.Unlock()
		for _, complaint := range tab.complaints {
			t.Error(complaint)
		}
	})
	return tab
}

// follow does something that loads a page, and returns its HTTP status.
func (tab *tab) follow(steps ...chromedp.Action[chromedp.Void]) int {
	tab.t.Helper()
	response, err := chromedp.RunResponse(tab.ctx, steps...)
	must(tab.t, err)
	return int(response.Status)
}

func (tab *tab) visit(url string) int { tab.t.Helper(); return tab.follow(chromedp.Navigate(url)) }

func (tab *tab) click(selector chromedp.CSS) {
	tab.t.Helper()
	if status := tab.follow(chromedp.Click(selector)); status != 200 {
		tab.t.Fatalf("%s led to HTTP %d", selector, status)
	}
}

func evaluate[T any](tab *tab, expression string) T {
	tab.t.Helper()
	value, err := chromedp.Run(tab.ctx, chromedp.Evaluate[T](expression))
	must(tab.t, err)
	return value
}

func (tab *tab) texts(selector string) []string {
	tab.t.Helper()
	return evaluate[[]string](tab, fmt.Sprintf("[...document.querySelectorAll(%q)].map(e => e.innerText)", selector))
}

func (tab *tab) shows(selector, text string) bool {
	tab.t.Helper()
	return strings.Contains(strings.Join(tab.texts(selector), "\n"), text)
}

func (tab *tab) expect(selector string, texts ...string) {
	tab.t.Helper()
	for _, text := range texts {
		if !tab.shows(selector, text) {
			tab.t.Errorf("%s lacks %q: %q", selector, text, tab.texts(selector))
		}
	}
}

// reloadUntil is for what the node does in its own time. The tab's deadline ends it.
func (tab *tab) reloadUntil(url string, holds func() bool) {
	tab.t.Helper()
	for ticks := time.Tick(200 * time.Millisecond); tab.visit(url) != 200 || !holds(); {
		<-ticks
	}
}

// inspect audits the page on a phone and a desktop, in both colour schemes.
func (tab *tab) inspect(name string) {
	tab.t.Helper()
	for _, width := range []int64{360, 1280} {
		for _, scheme := range []string{"light", "dark"} {
			must(tab.t, chromedp.Do(tab.ctx, chromedp.EmulateViewport(width, 800)))
			_, err := chromedp.Call(tab.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
				Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}},
			})
			must(tab.t, err)
			view := fmt.Sprintf("%s-%d-%s", name, width, scheme)
			for _, flaw := range evaluate[[]string](tab, fmt.Sprintf("(%s)(%d, %q)", audit, width, scheme)) {
				tab.t.Errorf("%s: %s", view, flaw)
			}
			if *screenshots != "" {
				picture, err := chromedp.Run(tab.ctx, chromedp.FullScreenshot(100))
				must(tab.t, err)
				must(tab.t, os.WriteFile(filepath.Join(*screenshots, view+".png"), picture, 0o600))
			}
		}
	}
}
