package explore

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

// author makes up one story. It first writes what sensible people would do,
// then lets the network and the machine get in their way.
type author struct {
	*rand.Rand
	header []string
	lines  []string

	people, servers, identifiers, commits []string
	// nodes is empty in a story of one.
	nodes  []string
	linked bool
	// shared is set in a story that dwells on several owners of one identifier.
	shared bool
	// events are those named so far.
	events []namedEvent
	// teams are those who have announced each identifier.
	teams  map[string][]string
	expiry time.Duration
	// date is a running stamp in seconds, which a story's clients keep to unless skewed.
	date int
}

type namedEvent struct{ name, who string }

// Generate writes the scenario for a seed.
func Generate(seed uint64) string {
	a := &author{Rand: rand.New(rand.NewPCG(seed, 1)), teams: map[string][]string{}}
	a.setScene(seed)
	for _, identifier := range a.identifiers {
		a.at(func() { a.found(identifier) })
	}
	// Each story leaves some kinds of episode out and favours others, which
	// reaches corners that an even mixture of everything would not.
	var episodes []func()
	for _, episode := range []func(){
		a.update, a.update, a.updateElsewhere, a.updateElsewhere, a.partialPush, a.burst, a.team, a.reannounce,
		a.propose, a.upload, a.report, a.comment, a.delete, a.listen, a.serverFault, a.nodeFault, a.crowd, a.photoFinish,
		a.removal,
	} {
		episodes = append(episodes, slices.Repeat([]func(){episode}, pick(a, 0, 1, 1, 3))...)
	}
	if episodes = append(episodes, a.update); len(a.nodes) > 0 {
		episodes = append(episodes, a.partition, a.partition, a.report, a.comment, a.comment)
	}
	if a.linked {
		episodes = append(episodes, a.linkEpisodes()...)
	}
	if a.shared {
		a.at(a.namesake)
		// About half of the episodes are then the owners'.
		owners := a.ownerEpisodes()
		episodes = append(episodes, slices.Repeat(owners, 1+len(episodes)/len(owners))...)
	}
	for range 3 + a.IntN(16) {
		a.at(pick(a, episodes...))
	}
	a.disorder()
	return strings.Join(slices.Concat(a.header, []string{""}, a.schedule()), "\n") + "\n"
}

func pick[T any](a *author, choices ...T) T { return choices[a.IntN(len(choices))] }

func (a *author) oneIn(n int) bool { return a.IntN(n) == 0 }

// maybe returns the words one time in n.
func (a *author) maybe(n int, words string) string {
	if a.oneIn(n) {
		return " " + words
	}
	return ""
}

func (a *author) say(format string, args ...any) {
	a.lines = append(a.lines, fmt.Sprintf(format, args...))
}

// racePrefix marks a line that has a time of its own, until schedule takes it off.
const racePrefix = "race "

// race has an episode's lines come exactly so long after the line before, and wait for nothing.
func (a *author) race(gap time.Duration, episode func()) {
	first := len(a.lines)
	episode()
	for i := first; i < len(a.lines); i, gap = i+1, 0 {
		a.lines[i] = fmt.Sprint(racePrefix, gap, " ", a.lines[i])
	}
}

func (a *author) setScene(seed uint64) {
	declare := func(format string, args ...any) { a.header = append(a.header, fmt.Sprintf(format, args...)) }
	a.people = []string{"alice", "bob", "carol", "dave"}[:2+a.IntN(3)]
	a.servers = []string{"north", "south", "west"}[:1+a.IntN(3)]
	a.identifiers = []string{"red", "green", "blue", "amber", "pink"}[:pick(a, 1, 1, 1, 2, 2, 3, 5)]
	a.shared = seed%shareEvery == 0
	if a.shared {
		a.people = []string{"alice", "bob", "carol", "dave", "erin"}[:3+a.IntN(3)]
		a.identifiers = a.identifiers[:min(len(a.identifiers), 2)]
	}
	declare("seed %d", max(seed, 1))
	declare("people %s", strings.Join(a.people, " "))
	declare("servers %s", strings.Join(a.servers, " "))
	if seed%linkEvery == 0 {
		a.linkNodes(declare)
		a.identifiers = a.identifiers[:min(len(a.identifiers), 2)]
	} else if a.oneIn(6) {
		a.nodes = []string{"one", "two", "three", "four", "five"}[:3+a.IntN(3)]
		a.identifiers = a.identifiers[:min(len(a.identifiers), 2)]
		declare("nodes %s", strings.Join(a.nodes, " "))
	}
	for range 2 + a.IntN(4) {
		var chain []string
		if len(a.commits) > 0 {
			chain = append(chain, pick(a, a.commits...))
		}
		for range 1 + a.IntN(4) {
			a.commits = append(a.commits, fmt.Sprint("c", len(a.commits)+1))
			chain = append(chain, a.commits[len(a.commits)-1])
		}
		declare("history %s", strings.Join(chain, " "))
	}
	if a.expiry = pick(a, 30*time.Minute, 10*time.Minute, 4*time.Minute); a.expiry != 30*time.Minute {
		declare("set purgatory-expiry %s", a.expiry)
	}
	if a.oneIn(2) {
		declare("set sync-domain-concurrent %d", 1+a.IntN(2))
	}
	if a.oneIn(2) {
		declare("set sync-domain-rate-limit %d", 1+a.IntN(4))
	}
	if a.oneIn(4) {
		declare("set sync-default-delay %s", pick(a, "0s", "1s", "20s"))
	}
}

// disorder drops, repeats and reorders what is sent. A dropped event keeps its
// line, as unsent, since others may name it.
func (a *author) disorder() {
	for range a.IntN(1 + len(a.lines)/4) {
		at := a.IntN(len(a.lines))
		line := a.lines[at]
		_, name, isEvent := strings.Cut(line, " as ")
		switch fault := a.IntN(4); {
		case fault == 0 && isEvent && !strings.Contains(line, " unsent "):
			a.lines[at] = strings.Replace(line, " as ", " unsent as ", 1)
		case fault == 1 && isEvent:
			a.lines = slices.Insert(a.lines, at+a.IntN(len(a.lines)-at+1), "resend "+name+a.maybe(3, "synced"))
		case fault == 1:
			a.lines = slices.Insert(a.lines, at+a.IntN(len(a.lines)-at+1), line)
		default:
			a.lines = slices.Delete(a.lines, at, at+1)
			a.lines = slices.Insert(a.lines, min(max(at+a.IntN(9)-4, 0), len(a.lines)), line)
		}
	}
}

// schedule gives each line a time. Some land exactly on the node's own
// deadlines for an earlier line, where the races are.
func (a *author) schedule() (lines []string) {
	var now time.Duration
	times := []time.Duration{0}
	haste, eagerEvery := pick(a, 2, 4, 8), 2
	if a.shared {
		// A push that overtakes its state is refused, and these stories need several owners' pushes to succeed.
		eagerEvery = pick(a, 2, 6, 20)
	}
	for _, line := range a.lines {
		if rest, timed := strings.CutPrefix(line, racePrefix); timed {
			gap, statement, _ := strings.Cut(rest, " ")
			exact, _ := time.ParseDuration(gap) // race wrote it
			now += exact
			lines = append(lines, fmt.Sprintf("%s & %s", now, statement))
			continue
		}
		if a.oneIn(haste) {
			gap := pick(a, 50*time.Millisecond, 100*time.Millisecond, 500*time.Millisecond, time.Second, 5*time.Second, 20*time.Second, 200*time.Second)
			if a.oneIn(3) {
				deadline := pick(a, times...) + pick(a, 500*time.Millisecond, 600*time.Millisecond, 180*time.Second, a.expiry, a.expiry-time.Second)
				gap = max(deadline-now, 0)
			}
			now += gap
			times = append(times, now)
		}
		lines = append(lines, fmt.Sprintf("%s%s %s", now, a.maybe(eagerEvery, "&"), line))
	}
	return lines
}
