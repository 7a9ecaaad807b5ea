package standby

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/load"
	"graspd/boot/bench/process"
	"graspd/boot/report"
	"graspd/messages/linked"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

var filler = flag.Int("events", 1_000_000, "how many both nodes have before BenchmarkCatchUp")

func newBenchScene(b *testing.B) *scene { return &scene{TB: b, ctx: b.Context(), home: b.TempDir()} }

// awaitSigned waits for the node's root, which follows its answers by a moment, to cover so many events.
func (node *node) awaitSigned(events int) {
	node.eventually(node.name+" has signed for all", func() bool { return node.links().Events == events })
}

// awaitLevel waits until each node has proved the other's root, and the two are the same.
func (scene *scene) awaitLevel(one, other *node) {
	scene.eventually("both are level", func() bool {
		here, there := one.links(), other.links()
		return here.Root == there.Root && !slices.ContainsFunc(slices.Concat(here.Peers, there.Peers), func(link report.Link) bool {
			return link.State != report.LinkLevel || link.Root != here.Root
		})
	})
}

// BenchmarkChangeArrives times from sending an event, or a push's state, until an idle standby serves it.
func BenchmarkChangeArrives(b *testing.B) {
	for _, change := range []string{"event", "push"} {
		b.Run(change, func(b *testing.B) {
			scene := newBenchScene(b)
			primary, standby := scene.pair()
			primary.start()
			standby.start()
			tool := primary.host("tool")
			standby.awaitServed(tool.state)
			var waits []time.Duration
			for b.Loop() {
				event, tip := tool.owner.issue(tool), tool.Commit()
				scene.awaitLevel(primary, standby)
				began := time.Now()
				if change == "push" {
					event = tool.push(primary)
				} else {
					primary.publish(event)
				}
				standby.awaitServed(event)
				if waits = append(waits, time.Since(began)); change == "push" {
					standby.expectClone(tool, tip)
				}
			}
			slices.Sort(waits)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(waits[len(waits)/2].Seconds()*1000, "median-ms")
			b.ReportMetric(waits[len(waits)-1].Seconds()*1000, "slowest-ms")
		})
	}
}

// BenchmarkCatchUp counts the bytes, both ways and with the handshake, that bring a standby a hundred new issues.
func BenchmarkCatchUp(b *testing.B) {
	const changes = 100
	scene := newBenchScene(b)
	primary, standby := scene.pair()
	primary.fill(*filler)
	scene.check(os.CopyFS(filepath.Join(standby.dataDir, "events"), os.DirFS(filepath.Join(primary.dataDir, "events"))))
	primary.start()
	standby.start()
	people, line := forge.New(1, 1), primary.line
	scene.check(primary.target().Host(scene.ctx, people.Repositories()))
	primary.awaitSigned(*filler + 2)
	scene.awaitLevel(primary, standby)

	outages := []struct {
		name          string
		before, after func()
	}{
		{"cut", func() {}, func() {}},
		{"standby-restarted", standby.stop, standby.start},
		{"primary-restarted", func() {}, func() { primary.restart() }},
	}
	bytes, rounds := make([]int, len(outages)), 0
	for b.Loop() {
		for i, outage := range outages {
			line.cut()
			outage.before()
			events := primary.links().Events + changes
			scene.check(primary.target().Store(scene.ctx, people.Repositories()[0].Issues(changes)))
			outage.after()
			primary.awaitSigned(events)
			before := line.carried()
			line.mend()
			scene.awaitLevel(primary, standby)
			after := line.carried()
			bytes[i] += after.up + after.down - before.up - before.down
		}
		rounds++
	}
	b.ReportMetric(0, "ns/op")
	for i, outage := range outages {
		b.ReportMetric(float64(bytes[i])/float64(rounds)/1000, outage.name+"-kB")
	}
}

// fill writes straight to a stopped node's store. A proof is of ids alone, so the events need no signatures.
func (node *node) fill(count int) {
	store, err := storage.Open(filepath.Join(node.dataDir, "events"), slog.New(slog.DiscardHandler))
	node.check(err)
	ids := make([]wire.ID, count)
	for i := range ids {
		ids[i] = sha256.Sum256(fmt.Append(nil, i))
	}
	slices.SortFunc(ids, wire.ID.Compare) // which leaves the store little to compact
	var writes []stored.Write
	for i, id := range ids {
		event, err := wire.DecodeEvent(fmt.Appendf(nil, `{"id":"%s","pubkey":"%064x","created_at":%d,"kind":1,"tags":[],"content":"","sig":"%0128x"}`,
			id, 1, 1+i, 0))
		node.check(err)
		writes = append(writes, func(txn stored.Txn) error { return txn.Put(stored.Record{Event: event, Status: stored.Served}) })
		if len(writes) == 10_000 || i == count-1 {
			_, errs := store.Update(writes)
			node.check(errors.Join(errs...))
			writes = nil
		}
	}
	node.check(store.Close())
}

func (node *node) target() load.Server {
	target := load.Server{URL: "http://" + node.address, Site: "http://" + node.domain.address}
	if process.Measurable {
		target.Process = process.ID(node.process.Process.Pid)
	}
	return target
}

// BenchmarkIngest gives the same waves of events to three primaries in turn: one without links, one whose
// standby is connected and takes nothing, and one whose standby copies. Each figure is the median of the waves.
func BenchmarkIngest(b *testing.B) {
	const repositories, waveEvents = 20, 10_000
	type setup struct {
		name             string
		primary, standby *node
		forge            *forge.Forge
		sent             int
		// These have a figure for each wave.
		perSecond, cpuMicroseconds []float64
	}
	setups := []*setup{{name: "off"}, {name: "idle"}, {name: "copying"}}
	for _, each := range setups {
		each.primary, each.standby = newBenchScene(b).pair()
		switch each.name {
		case "off":
			each.primary.peers = nil
		case "idle":
			each.standby.dials(each.primary, linked.Reader)
		}
		if each.primary.start(); each.name != "off" {
			each.standby.start()
			each.primary.awaitState(report.LinkLevel)
		}
		each.forge = forge.New(1, repositories)
		each.primary.check(each.primary.target().Host(b.Context(), each.forge.Repositories()))
	}
	wave := func(each *setup, count int) {
		primary, target, events := each.primary, each.primary.target(), each.forge.Discuss(count)
		before, err := target.Process.Settle(b.Context(), time.Second)
		primary.check(err)
		sample, err := target.Ingest(b.Context(), events)
		primary.check(err)
		if each.sent += count; each.name == "copying" {
			primary.awaitSigned(2*repositories + each.sent)
			primary.awaitLevel(primary, each.standby)
		}
		after, err := target.Process.Settle(b.Context(), time.Second)
		primary.check(err)
		each.perSecond = append(each.perSecond, sample.PerSecond)
		each.cpuMicroseconds = append(each.cpuMicroseconds, float64((after-before).Microseconds())/float64(count))
	}
	for _, each := range setups {
		wave(each, waveEvents/5) // issues for the next to comment on
		each.perSecond, each.cpuMicroseconds = nil, nil
	}
	for b.Loop() {
		for _, each := range setups {
			wave(each, waveEvents)
		}
	}
	b.ReportMetric(0, "ns/op")
	median := func(figures []float64) float64 { return slices.Sorted(slices.Values(figures))[len(figures)/2] }
	for _, each := range setups {
		b.ReportMetric(median(each.perSecond), each.name+"-events/s")
		b.ReportMetric(median(each.cpuMicroseconds), each.name+"-cpu-µs/event")
	}
}
