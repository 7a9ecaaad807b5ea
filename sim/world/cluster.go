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
	// cuts are the pairs that cannot reach each other, in both orders.
	cuts  map[[2]*World]bool
	calls []*call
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

// Partition cuts two nodes off from each other, or joins them again. Their
// websockets stop carrying frames at once, but take a while to notice.
func (w *World) Partition(other *World, cut bool) {
	if w.cluster.cuts[[2]*World{w, other}] == cut {
		return
	}
	w.cluster.cuts[[2]*World{w, other}], w.cluster.cuts[[2]*World{other, w}] = cut, cut
	w.Note(history.Partitioned{Other: other.options.Name, Cut: cut})
	for _, each := range slices.Clone(w.cluster.calls) {
		if cut && ((each.from.World == w && each.to == other) || (each.from.World == other && each.to == w)) {
			each.silence()
		}
	}
}

func (c *cluster) at(test func(nip34.Site) bool) *World {
	if at := slices.IndexFunc(c.nodes, func(node *World) bool { return test(node.options.Settings.Site) }); at >= 0 {
		return c.nodes[at]
	}
	return nil
}

func (w *World) reaches(other *World) bool {
	return other.life != nil && !w.cluster.cuts[[2]*World{w, other}]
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
	case !w.reaches(source):
		answer.Result = messages.FetchResult{Failure: messages.FetchUnreachable, Detail: "connection refused"}
	case !source.hosts(repository, w.Now()):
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
