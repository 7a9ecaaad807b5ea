//go:build browser

package browser

import (
	"fmt"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/nbd-wtf/go-nostr"

	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

const logo = `<svg xmlns="http://www.w3.org/2000/svg" width="48" height="24"><path d="M2 12q11-18 22 0t22 0" fill="none" stroke="#28a" stroke-width="4"/></svg>`

func TestSearchAndPaging(t *testing.T) {
	node, work := startNode(t), gittest.New(t)
	tab := node.openTab()
	tab.visit(node.site.URL() + "/")
	tab.expect("main", "Example Forge", "Bring a Nostr key", "None yet", "graspd publish --to "+node.site.URL())

	work.Commit()
	var names []string
	for _, subject := range []string{"tide", "moon", "wind", "rain", "frost", "pollen", "aurora"} {
		for _, tool := range []string{"table", "plot", "watch"} {
			names = append(names, subject+tool)
			description := fmt.Sprintf("A small %s of %s forecasts that works offline.", tool, subject)
			node.project(nip34.Identifier(subject + tool)).announce(nostr.Tag{"description", description}).push(work)
		}
	}
	slices.Reverse(names)
	listed := func(want ...string) {
		t.Helper()
		if got := tab.texts(".repositories .name"); !slices.Equal(got, want) {
			t.Fatalf("the list is %q, want %q", got, want)
		}
	}
	search := func(query string) {
		t.Helper()
		tab.click(".brand")
		tab.follow(chromedp.SendKeys(chromedp.CSS("input[type=search]"), query+"\r"))
	}

	tab.click(".brand")
	listed(names[:limits.PageRepositories]...)
	tab.inspect("landing")
	search("Offline small")
	tab.click("[rel=next]")
	listed(names[limits.PageRepositories:]...)
	tab.expect("#repositories", "21 repositories for “Offline small”")
	tab.inspect("search")
	tab.click("[rel=prev]")
	listed(names[:limits.PageRepositories]...)
	search("<b>&nothing")
	listed()
	tab.expect("#repositories", "<b>&nothing")
	search("moon")
	listed("moonwatch", "moonplot", "moontable")
	tab.click(".repositories .person")
	listed("moonwatch")
	tab.click(".repositories .name")
	tab.expect("h1", "moonwatch")

	if status := tab.visit(node.site.URL() + "/nothing"); status != http.StatusNotFound {
		t.Errorf("an unknown path gave %d", status)
	}
	tab.inspect("missing")
}

func TestRepositoryPage(t *testing.T) {
	node, work := startNode(t), gittest.New(t)
	readme, err := os.ReadFile("testdata/README.md")
	must(t, err)
	work.CommitFile("logo.svg", []byte(logo))
	work.CommitFile("guide.txt", []byte("How to read a tide table"))
	for _, version := range []string{"v1.0", "v1.1", "v1.2", "v1.8", "v1.9", "v1.10"} {
		work.Tag(version)
	}
	work.Git("branch", "feature/currents")
	lead, second := node.project("tidetable"), node.project("tidetable")
	lead.announce(nostr.Tag{"maintainers", second.secret.Public().String()}, nostr.Tag{"description", "Tide predictions for the terminal."})
	second.announce(nostr.Tag{"maintainers", lead.secret.Public().String()})
	// The second maintainer's tip is displaced, and so becomes a fork.
	work.Commit()
	second.push(work)
	work.Git("reset", "--hard", "HEAD~1")
	work.CommitFile("README.md", readme)
	lead.push(work)

	tab := node.openTab()
	tab.visit(lead.url)
	tab.expect(".clone", "git clone "+lead.url, "git clone nostr://"+lead.secret.Public().Npub())
	tab.expect("#maintainers", lead.secret.Public().Npub(), second.secret.Public().Npub())
	tab.expect("#commits li:first-child", "Write README.md", "Tester", string(work.Resolve("HEAD"))[:8])
	tab.expect("#branches", "main", "feature/currents")
	tab.expect("#tags > ul > li:first-child", "v1.10")
	tab.expect("#forks", "main", second.secret.Public().Npub()[:11])
	tab.expect(".readme strong", "high and low water")
	tab.expect(".readme .outside", "build", "licence")
	tab.inspect("repository")
	_, err = chromedp.Run(tab.ctx, chromedp.Poll[bool](`document.querySelector(".readme img").naturalWidth === 48`))
	must(t, err)
	tab.click(`.readme a[href$="guide.txt"]`)
	tab.expect("body", "How to read a tide table")
}

func TestWaitingAndStatus(t *testing.T) {
	node, other, work := startNode(t), startNode(t), gittest.New(t)
	empty, stalled := gittest.NewHost(t, "127.0.0.2"), gittest.NewHost(t, "127.0.0.3")
	stalled.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
		<-r.Context().Done()
		return true
	})
	work.Commit()
	relays := nostr.Tag{"relays", other.site.RelayURL(), strings.Replace(empty.URL("relay"), "http", "ws", 1)}
	served := node.project("moonplot").announce(relays, nostr.Tag{"clone", stalled.URL("moonplot")}).push(work)
	missing := work.Commit()
	served.state(work)
	held := node.project("windwatch").announce(
		nostr.Tag{"name", "unserved"}, nostr.Tag{"description", "unserved"}, nostr.Tag{"clone", empty.URL("windwatch")},
	).state(work)
	tab := node.openTab()
	discreet := func() {
		t.Helper()
		if strings.Contains(evaluate[string](tab, "document.documentElement.outerHTML"), "unserved") {
			t.Error("a held event's text is in the page")
		}
	}

	tab.reloadUntil(held.url, func() bool { return tab.shows("#waiting .result", "404") })
	tab.expect("#waiting", "Announcement", "State", "main", string(missing)[:8], empty.URL("windwatch"), "expires in")
	discreet()
	tab.inspect("held")
	tab.visit(served.url)
	tab.expect("#waiting", string(missing)[:8], stalled.URL("moonplot"))
	tab.inspect("waiting")

	tab.click(`nav a[href$="/status"]`)
	tab.reloadUntil(node.site.URL()+"/status", func() bool {
		return len(tab.texts(".slots .on")) > 0 && tab.shows("#peers .pill", "live") && tab.shows("#peers .pill", "down") &&
			tab.shows("#purgatory", "windwatch") && tab.shows("#domains", "127.0.0.2")
	})
	tab.expect("#domains", "127.0.0.3", "1 of 5 slots")
	if !evaluate[bool](tab, `[".window line", ".meter rect + rect"].every(s => document.querySelector(s).getBBox().height > 0)`) {
		t.Error("the window or the meter is not drawn")
	}
	discreet()
	tab.inspect("status")

	work.Git("push", held.url, "main")
	tab.visit(held.url)
	tab.expect("h1", "unserved")
}
