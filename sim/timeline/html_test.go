package timeline_test

import (
	"errors"
	"fmt"
	"html"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/sim"
	"graspd/sim/history"
	"graspd/sim/scenario"
	"graspd/sim/timeline"
)

func pageOf(t *testing.T, title string, entries []history.Entry) string {
	t.Helper()
	var out strings.Builder
	if err := timeline.HTML(&out, title, scenario.Start, entries); err != nil {
		t.Fatal(err)
	}
	// The last two are what html/template writes for a value that it will not pass.
	for _, bad := range []string{"NaN", "Inf%", `width="-`, "ZgotmplZ", "<no value>"} {
		if strings.Contains(out.String(), bad) {
			t.Errorf("the page has %q", bad)
		}
	}
	return out.String()
}

func played(t *testing.T, text string) (page string, entries []history.Entry) {
	t.Helper()
	story, err := scenario.Parse("people alice\nservers one two\nhistory c1 c2\n" + text)
	if err != nil {
		t.Fatal(err)
	}
	entries = sim.Play(story, sim.Options{}).Entries
	return pageOf(t, "story", entries), entries
}

func captures(pattern, text string) (all []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		all = append(all, html.UnescapeString(match[1]))
	}
	return all
}

// bar is read back from a page, with its place in percent and its row in pixels.
type bar struct {
	title       string
	x, y, width float64
}

func laneOf(page, name string) string {
	_, lane, _ := strings.Cut(page, ">"+name+"</span><svg")
	lane, _, _ = strings.Cut(lane, "</div>")
	return lane
}

func barsOf(page, lane, class string) (bars []bar) {
	pattern := regexp.MustCompile(`<a class="` + class + `[^>]*><title>([^<]*)</title><rect x="(.*?)%" y="(.*?)" width="(.*?)%"`)
	for _, match := range pattern.FindAllStringSubmatch(laneOf(page, lane), -1) {
		number := func(i int) float64 {
			value, _ := strconv.ParseFloat(match[i], 64)
			return value
		}
		bars = append(bars, bar{html.UnescapeString(match[1]), number(2), number(3), number(4)})
	}
	return bars
}

func expectBars(t *testing.T, page, lane, class string, titles ...string) []bar {
	t.Helper()
	bars := barsOf(page, lane, class)
	if !slices.EqualFunc(bars, titles, func(got bar, want string) bool { return strings.Contains(got.title, want) }) {
		t.Fatalf("%s has the %q bars %v, want %q", lane, class, bars, titles)
	}
	return bars
}

func TestPageShowsAHuntAndEveryLine(t *testing.T) {
	page, entries := played(t, `alice announces tool on one
		alice signs tool main=c1 synced
		10s one has tool c1
		1m alice signs tool main=c2
		61s alice pushes tool main=c2 taking 2s
		2m expect gone S2`)
	holds := expectBars(t, page, "tool", "hold success", "A1 released", "0:00.000 to 0:20.700 (20.7s)\nS1 held\nS1 released", "1:00.000 to 1:03.000")
	if holds[0].y == holds[1].y || holds[2].y != holds[0].y {
		t.Errorf("holds should share a row only if they do not overlap: %v", holds)
	}
	for _, lane := range []string{"tool", "one.example"} {
		expectBars(t, page, lane, "fetch trouble", "0:00.500 to 0:00.600 (100ms)\none.example: asking tool.git for c1\ntool.git fails: 404")
		expectBars(t, page, lane, "fetch success", "gives c1")
	}
	expectBars(t, page, "tool", "push", "1:01.000 to 1:03.000")
	if got := captures(`<a class="tick"[^>]*><title>([^<]*)`, page); !slices.Equal(got, []string{"0:00.500\nattempt 1", "0:20.600\nattempt 2"}) {
		t.Errorf("ticks: %q", got)
	}
	if got := captures(`<li>.*</a> (.*)</li>`, page); len(got) != 1 || !strings.HasPrefix(got[0], "line 9: expect gone S2") {
		t.Errorf("failures: %q", got)
	}
	if got := captures(`<td>([^<]*)</td></tr>`, page); !slices.EqualFunc(got, timeline.Lines(entries), func(text string, line timeline.Line) bool { return text == line.Text }) {
		t.Errorf("the list is %q", got)
	}
	for _, anchor := range captures(`href="#(.*?)"`, page) {
		if strings.Count(page, `id="`+anchor+`"`) != 1 {
			t.Errorf("%s does not lead to one place", anchor)
		}
	}
}

func TestPageShowsAShortFetchBesideALongWait(t *testing.T) {
	page, _ := played(t, "set hunt-backoff 1h\nset hunt-backoff-cap 1h\nalice announces tool on one\nalice signs tool main=c1 synced\n31m wait")
	hold := expectBars(t, page, "tool", "hold trouble", "A1 expired", "to 30:00.000")[1]
	// To scale, the fetch would have 0.006% of the width.
	if fetch := expectBars(t, page, "one.example", "fetch", "100ms")[0]; fetch.width < 10 || fetch.width > hold.width/4 || hold.width != 100 {
		t.Errorf("the fetch is %v, and the hold %v", fetch, hold)
	}
}

func TestPageStacksFetchesAndEndsThemAtACrash(t *testing.T) {
	text := "set sync-domain-concurrent 2\none is slow 20s\n"
	for _, name := range []string{"c", "a", "b"} {
		text += fmt.Sprintf("alice announces %s on one\nalice signs %[1]s main=c1 synced\n", name)
	}
	page, entries := played(t, text+"3s node crashes for 1m\n10s one is up\ndisk is full\n20s disk is slow 1s\n30s two is down")
	if got := captures(`<span title="(.*?)"`, page); !slices.Equal(got, []string{"node", "a", "b", "c", "one.example", "two.example"}) {
		t.Errorf("lanes: %q", got)
	}
	if fetches := expectBars(t, page, "one.example", "fetch", "cut short", "0:00.500 to 0:03.000"); fetches[0].y == fetches[1].y {
		t.Errorf("one fetch hides another: %v", fetches)
	}
	expectBars(t, page, "one.example", "wait", "0:00.500 to 0:03.000")
	expectBars(t, page, "one.example", "fault", "0:00.000 to 0:10.000 (10s)\nslow 20s")
	expectBars(t, page, "node", "fault", "0:10.000 to 0:20.000 (10s)\nfull disk", "slow disk 1s")
	expectBars(t, page, "a", "hold waiting", "0:00.000 to 0:30.000", "0:00.000 to 0:30.000")
	if got := captures(`<rect class="down".*<title>([^\n]*)`, page); !slices.Equal(got, []string{"0:03.000 to 0:30.000 (27s)"}) {
		t.Errorf("downtime: %q", got)
	}
	if pageOf(t, "story", entries) != page {
		t.Error("the same history gave another page")
	}
}

func TestPageKeepsStrangersTextAsText(t *testing.T) {
	const markup = `"></title></svg><script>x</script><img src=x>`
	fetch := messages.Fetch{Source: "https://one.example/" + markup, Into: nip34.Repository{Identifier: markup}}
	var entries []history.Entry
	for i, fact := range []history.Fact{
		history.ServerChanged{Domain: markup, Condition: markup},
		history.FetchBegan{Fetch: fetch},
		history.FetchEnded{Fetch: fetch, Result: messages.FetchResult{Failure: messages.FetchRefused, Detail: markup + "\u202e"}},
		history.Violated{Rule: markup, Problem: markup},
	} {
		entries = append(entries, history.Entry{At: scenario.Start.Add(time.Duration(i) * time.Second), Fact: fact})
	}
	page := pageOf(t, markup, entries)
	if found := regexp.MustCompile(`<script|<img|<link|"></title>|url\(|@import|href="[^#]|\x{202e}`).FindAllString(page, -1); len(found) > 0 {
		t.Errorf("the page has %q", found)
	}
	expectBars(t, page, "one.example", "fetch trouble", "fails: "+markup)
}

func TestPageOfAHistoryWithNoLengthOrNoBeginning(t *testing.T) {
	if got := captures(`<span title="(.*?)"`, pageOf(t, "", nil)); !slices.Equal(got, []string{"node"}) {
		t.Errorf("lanes: %q", got)
	}
	page, _ := played(t, "alice announces tool")
	if hold := expectBars(t, page, "tool", "hold waiting", "(0s)")[0]; hold.width <= 0 {
		t.Errorf("an instant cannot be seen: %v", hold)
	}
	_, entries := played(t, "alice announces tool on one\none has tool c1\nalice signs tool main=c1 synced\n1s wait")
	tail := slices.DeleteFunc(entries, func(entry history.Entry) bool { return entry.At.Sub(scenario.Start) < 600*time.Millisecond })
	if page := pageOf(t, "", tail); !strings.Contains(laneOf(page, "tool"), "S1 released") {
		t.Error("a release is not shown without its hold")
	}
}

func TestPageReportsAFailedWrite(t *testing.T) {
	reader, writer := io.Pipe()
	reader.Close()
	if err := timeline.HTML(writer, "", scenario.Start, nil); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}
