package explore

import (
	"slices"
	"strings"
	"time"
)

// partition cuts one node off from some others while something happens, and usually joins them again.
func (a *author) partition() {
	order := a.Perm(len(a.nodes))
	cut := order[1 : 2+a.IntN(len(order)-1)]
	tell := func(verb string) {
		for _, other := range cut {
			a.say("%s %s %s", a.nodes[order[0]], verb, a.nodes[other])
		}
	}
	tell("loses")
	for range 1 + a.IntN(3) {
		pick(a, a.update, a.propose, a.report, a.comment, a.delete)()
	}
	if !a.oneIn(4) {
		a.race(pick(a, time.Second, 2*time.Minute, a.expiry), func() { tell("regains") })
	}
}

// at has an episode happen at one node, as a client that talks to just one would.
func (a *author) at(episode func()) {
	first := len(a.lines)
	if episode(); len(a.nodes) > 0 {
		a.placeFrom(first, pick(a, a.nodes[0], pick(a, a.nodes...)))
	}
}

func (a *author) place(node string, episode func()) {
	first := len(a.lines)
	episode()
	a.placeFrom(first, node)
}

// placeFrom leaves alone the lines that already have a node, or need none.
func (a *author) placeFrom(first int, node string) {
	for i := first; i < len(a.lines); i++ {
		words, subject := strings.Fields(a.lines[i]), 0
		if strings.HasPrefix(a.lines[i], racePrefix) {
			subject = 2
		}
		server, _, _ := strings.Cut(strings.TrimSuffix(words[subject], ":"), "/")
		if !slices.Contains(a.nodes, server) && !slices.Contains(a.servers, server) {
			a.lines[i] = strings.Join(slices.Insert(words, subject, node+":"), " ")
		}
	}
}

// introduce sends the last announcement to the other nodes too, or most would never hear of each other.
func (a *author) introduce(name string) {
	for _, node := range a.nodes {
		if !a.linked && !a.oneIn(5) {
			a.say("%s: resend %s", node, name)
		}
	}
}
