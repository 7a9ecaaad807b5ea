package world

import (
	"slices"
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
)

// cluster is the nodes that share one clock and one network. A lone node is a cluster of one.
type cluster struct {
	nodes []*World
	// cuts have each pair in both orders.
	cuts  map[[2]*World]Cut
	calls []*call
	// channels counts those between linked nodes so far.
	channels messages.Channel
	// steps counts those of the current instant.
	steps int
}

// Neighbour adds another node, yet to be started. Letting time pass in any node's world lets it pass in all.
func (w *World) Neighbour(options Options) *World {
	added := New(options)
	added.kernel, added.outside, added.cluster = w.kernel, w.outside, w.cluster
	w.cluster.nodes = append(w.cluster.nodes, added)
	return added
}

// Cut is how the network between two nodes stands.
type Cut int

const (
	// Joined nodes reach each other.
	Joined Cut = iota
	// Silent networks stop carrying frames at once, but connections take a while to notice.
	Silent
	// Abrupt ones reset every connection.
	Abrupt
)

// Partition cuts two nodes off from each other, or joins them again.
func (w *World) Partition(other *World, cut Cut) {
	if w.cutFrom(other) == cut {
		return
	}
	w.cluster.cuts[[2]*World{w, other}], w.cluster.cuts[[2]*World{other, w}] = cut, cut
	w.Note(history.Partitioned{Other: other.options.Name, Cut: cut != Joined})
	for _, each := range slices.Clone(w.cluster.calls) {
		switch between := (each.from.World == w && each.to == other) || (each.from.World == other && each.to == w); {
		case between && cut == Silent:
			each.silence()
		case between && cut == Abrupt:
			each.hangUp("connection reset")
		}
	}
	w.recut(other)
	other.recut(w)
}

// recut has the node's channels to another feel a change in the network.
func (w *World) recut(other *World) {
	if w.life == nil {
		return
	}
	for _, each := range w.life.openEnds() {
		if each.far.World == other && w.cutFrom(other) == Abrupt {
			each.close("connection reset")
		} else {
			each.read()
		}
	}
}

func (w *World) cutFrom(other *World) Cut { return w.cluster.cuts[[2]*World{w, other}] }

// latency is how long one frame takes between two nodes.
func (w *World) latency() time.Duration {
	return time.Duration(1+w.kernel.Vary(roundTrip.Milliseconds()/2-1)) * time.Millisecond
}

func (c *cluster) at(test func(nip34.Site) bool) *World {
	if at := slices.IndexFunc(c.nodes, func(node *World) bool { return test(node.options.Settings.Site) }); at >= 0 {
		return c.nodes[at]
	}
	return nil
}

func (w *World) reaches(other *World) bool {
	return other.life != nil && w.cutFrom(other) == Joined
}

// answer lets another node serve a fetch from its repositories, and leaves the rest to the servers.
func (w *World) answer(fetch messages.Fetch) Answer {
	source := w.cluster.at(func(site nip34.Site) bool { return site.IsClone(string(fetch.Source)) })
	if source == nil {
		return w.options.Servers.Answer(fetch, w.Now())
	}
	answer := Answer{Takes: roundTrip}
	repository, _, _ := nip34.ParsePath(string(fetch.Source)[len(source.options.Settings.Site.URL()):])
	switch {
	case !w.reaches(source) || source.options.Unlisted:
		answer.Result = messages.FetchResult{Failure: messages.FetchUnreachable, Detail: "connection refused"}
	case !source.hosts(repository, w.Now().Add(source.options.Skew)):
		answer.Result = messages.FetchResult{Failure: messages.FetchRefused, Detail: "404 Not Found"}
	default:
		var had []nip34.ObjectID
		for _, want := range fetch.Wants {
			if source.Disk.Has(repository, want.Object) {
				had = append(had, want.Object)
			}
		}
		answer.Pack = gitmodel.Pack{Objects: w.options.Graph.Reach(had...)}
	}
	return answer
}

func (w *World) hosts(repository nip34.Repository, now time.Time) (hosted bool) {
	err := w.Store.View(func(reader stored.Reader) error {
		versions, err := reader.Versions(repository.Address())
		hosted = slices.ContainsFunc(versions, func(version stored.Record) bool {
			return version.Hosted && version.Live() && !version.Event.Expired(now)
		})
		return err
	})
	return hosted && err == nil
}
