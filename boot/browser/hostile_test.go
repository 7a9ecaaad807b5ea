//go:build browser

package browser

import (
	"strings"
	"testing"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/nbd-wtf/go-nostr"

	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
)

func TestHostileRepositoryStaysText(t *testing.T) {
	const run = "window.ran=true"
	node, work, outside := startNode(t), gittest.New(t), gittest.NewHost(t, "127.0.0.2")
	script, long := "<script>"+run+"</script>", strings.Repeat("W", 200)
	work.CommitFile("page.html", []byte(script))
	work.CommitFile("image.svg", []byte(`<svg xmlns="http://www.w3.org/2000/svg" onload="`+run+`">`+script+`</svg>`))
	work.CommitFile("README.md", []byte(strings.NewReplacer("RUN", run, "OUT", outside.URL("x"), "LONG", long).Replace(`
<script>RUN</script><script src="OUT"></script><img src="absent" onerror="RUN"><img src="image.svg" width="9999">
<svg onload="RUN"></svg><details open ontoggle="RUN"><summary>s</summary></details><iframe srcdoc="<script>top.ran=true</script>"></iframe>
<link rel="stylesheet" href="OUT"><style>@import "OUT"; body { display: none }</style><meta http-equiv="refresh" content="0;OUT">
<video poster="OUT"></video><object data="OUT"></object><img srcset="OUT"><p style="background: url(OUT)">styled</p><base href="OUT">

![pixel](OUT) [link](javascript:RUN) LONG

</article></section></div></main><h1>after</h1><table><tr><td>LONG`)))
	work.Git("commit", "--allow-empty", "--author", "\u202e"+long+" <a@example.com>", "--message", script+strings.Repeat(long, 200))
	work.Git("branch", "<script>"+run+"</script>"+long)
	work.Git("tag", "\u202e<img/src=x/onerror="+run+">")
	text := `"'></title>` + script + "\u202e" + long + "Z" + strings.Repeat("\u0351", 400)
	hostile := node.project(nip34.Identifier(script+long)).announce(nostr.Tag{"name", text}, nostr.Tag{"description", text}).push(work)

	tab := node.openTab()
	inert := func(url string) {
		t.Helper()
		if status := tab.visit(url); status != 200 || evaluate[bool](tab, "window.ran === true") {
			t.Fatalf("%s gave %d, or ran a script", url, status)
		}
	}
	inert(hostile.url + "/raw/page.html")
	inert(hostile.url + "/raw/image.svg")
	inert(hostile.url)
	tab.inspect("hostile")
	// Pages must be safe without their policy too.
	_, err := chromedp.Call(tab.ctx, page.SetBypassCSP, page.SetBypassCSPParams{Enabled: true})
	must(t, err)
	inert(node.site.URL() + "/")
	tab.expect(".repositories", script)
	tab.inspect("hostile-list")
	inert(hostile.url)
	for _, part := range []string{"h1", "#commits", "#branches"} {
		tab.expect(part, script)
	}
	tab.expect(".readme", "styled", "pixel", "link", "after")
	if active := tab.texts(`script, iframe, object, video, base, [style], [href^=javascript], .readme aside`); len(active) > 0 {
		t.Errorf("the page has %q", active)
	}
	if requests := outside.Requests(); len(requests) > 0 {
		t.Errorf("another origin was asked for %s", requests[0].Path)
	}
}
