package hostile

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/relayclient"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

var churnFor = flag.Duration("churn", 0, "how long to watch the heap of a node in use")

// use is one visit by an ordinary client. Nothing that it stores outlasts half a minute, or the next visit.
func (node *node) use(round int) {
	about := nostr.Tag{"a", node.repository("busy").Address().String()}
	soon := nostr.Tag{"expiration", fmt.Sprint(time.Now().Add(30 * time.Second).Unix())}
	issue := node.sign(1621, strings.Repeat("text ", 200), about, nostr.Tag{"t", fmt.Sprint(round)})
	events := []*wire.Event{
		issue, node.sign(1111, "reply", about, nostr.Tag{"e", issue.ID.String()}, soon), node.sign(20001, "ephemeral", about),
		node.sign(30023, fmt.Sprint(round), about, nostr.Tag{"d", "replaced"}), node.sign(wire.KindDeletion, "", nostr.Tag{"e", issue.ID.String()}, soon),
	}
	node.converse(func(ctx context.Context, client *relayclient.Client) {
		node.check(client.Subscribe(ctx, "live", wire.Filter{Tags: map[string]wire.Set[string]{"t": wire.SetOf(fmt.Sprint(round))}}))
		for _, event := range events {
			if verdict, err := client.Publish(ctx, event); err != nil || !verdict.Accepted {
				node.Fatalf("kind %d: %v, %v", event.Kind, verdict, err)
			}
		}
		_, err := client.Query(ctx, wire.Filter{Kinds: wire.SetOf[wire.Kind](1111), Limit: new(5)})
		node.check(err)
		_, err = client.Publish(ctx, node.sign(1, "about nothing, and so refused"))
		node.check(err)
	})
	if round%5 == 0 {
		file := blob(fmt.Sprint(round))
		tip := node.push("busy", tree(file), file)
		if answer := node.post("busy", "git-upload-pack", cloneOf(tip, "")) + node.get(node.repository("busy").Path()); !strings.Contains(answer, "PACK") {
			node.Fatalf("a clone got %.300q", answer)
		}
	}
}

// fillRowCache stores and reads large events. Use alone would take hours to fill it, and pass for a leak.
func (node *node) fillRowCache() {
	const eventBytes = 56 * limits.KiB
	about := nostr.Tag{"a", node.repository("busy").Address().String()}
	for batch := range limits.CachedRowBytes/eventBytes/100 + 2 {
		var events []*wire.Event
		for i := range 100 {
			events = append(events, node.sign(30024, strings.Repeat(" ", eventBytes), about, nostr.Tag{"d", fmt.Sprint(batch, "/", i)}))
		}
		node.publish(events...)
		node.converse(func(ctx context.Context, client *relayclient.Client) {
			for _, event := range events { // one at a time, since only a query's first page is cached
				_, err := client.Query(ctx, wire.Filter{IDs: wire.SetOf(event.ID)})
				node.check(err)
			}
		})
	}
}

// sample is the heap that the last collection left, in bytes, and counts.
type sample struct{ heap, goroutines, handles float64 }

func (node *node) sample() sample {
	gauges := node.gauges()
	open, err := node.ID.OpenFiles()
	node.check(err)
	// Badger has one for each table, and a flush or a compaction changes how many those are.
	open = slices.DeleteFunc(open, func(path string) bool { return strings.HasSuffix(path, ".sst") })
	return sample{gauges["go_memstats_next_gc_bytes"] / (1 + gauges["go_gc_gogc_percent"]/100), gauges["go_goroutines"], float64(len(open))}
}

// floor is the least of each figure, which is what work under way does not account for.
func floor(samples []sample) sample {
	least := samples[0]
	for _, next := range samples {
		least = sample{min(least.heap, next.heap), min(least.goroutines, next.goroutines), min(least.handles, next.handles)}
	}
	return least
}

// Half of the rogues vanish, and the others stay until the node's own timeouts end them.
func TestTheHeapIsFlatUnderChurn(t *testing.T) {
	if *churnFor < 8*time.Minute {
		t.Skip("needs -churn 8m, or more")
	}
	const pace, roundsPerSample, roundsPerRogues = 200 * time.Millisecond, 10, 100
	t.Setenv("GOGC", "10") // so that the last collection is recent
	rogues := startRogues(t, "--purgatory-expiry-secs", "60")
	rogues.publish(rogues.announcement("busy"))
	rogues.push("busy", tree())
	rogues.fillRowCache()
	t.Logf("at the start: %.2f MiB of heap", rogues.sample().heap/limits.MiB)
	rogues.welcoming.Store(true)
	var samples []sample
	var staying []net.Conn
	round := 0
	for end, ticks := time.Now().Add(*churnFor), time.Tick(pace); time.Now().Before(end); round++ {
		<-ticks
		rogues.use(round)
		if round%roundsPerSample == 0 {
			samples = append(samples, rogues.sample())
		}
		if round%roundsPerRogues == 0 {
			rogues.hunt()
			conns := rogues.clients()
			for len(rogues.stalled) > 0 {
				conns = append(conns, <-rogues.stalled)
			}
			if round/roundsPerRogues%2 == 0 {
				staying = append(staying, conns...)
				continue
			}
			for _, conn := range conns {
				vanish(conn)
			}
		}
	}

	var quarters []sample
	for part := range slices.Chunk(samples, (len(samples)+3)/4) {
		least := floor(part)
		quarters = append(quarters, least)
		t.Logf("quarter %d: %.2f MiB of heap, %.0f goroutines, %.0f handles", len(quarters), least.heap/limits.MiB, least.goroutines, least.handles)
	}
	if quarters[0].heap < limits.CachedRowBytes {
		t.Error("the row cache was not full at the start")
	}
	// The first half is for the other bounded records to fill.
	if before, after := quarters[2], quarters[3]; after.heap > before.heap+2*limits.MiB || after.goroutines > before.goroutines+10 || after.handles > before.handles+10 {
		t.Error("the node grew in the last quarter")
	}

	rogues.welcoming.Store(false)
	rogues.eventually(rogues.leftovers)
	for i, conn := range staying {
		_ = conn.SetDeadline(time.Now().Add(patience))
		if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatalf("the node never dropped rogue %d", i)
		}
		vanish(conn)
	}
	t.Logf("%d rounds; the node dropped all %d rogues that stayed", round, len(staying))
}
