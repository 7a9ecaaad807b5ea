package client_test

import (
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/actors/client"
	"graspd/actors/feed"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/negentropy"
	"graspd/messages/wire"
)

func (b *bench) holdsAtLeast(what string, held, want int64) {
	b.t.Helper()
	if held < want {
		b.t.Errorf("%s: %d bytes are counted, want at least %d", what, held, want)
	}
}

func TestPagesWaitForRoomAndCountUntilTheyAreWritten(t *testing.T) {
	b := newBench(t, mebibyte, mebibyte)
	b.subscribe("s")
	subscribed := b.held
	b.Step()
	b.holdsAtLeast("a page", b.held.Results, limits.MiB)
	b.holdsAtLeast("a cursor", b.held.Own, subscribed.Own+limits.KiB)
	b.wrote("s:xxxxxxxx s:xxxxxxxx s:EOSE")
	actortest.Equal(t, "counted after EOSE", b.held, subscribed)
	actortest.Equal(t, "begun", []bool{b.reserved[0].begun, b.reserved[1].begun}, []bool{false, true})
	b.holdsAtLeast("room for the largest event", b.reserved[1].bytes, limits.DefaultEventBytes)
	b.send(wire.Unsubscribe{ID: "s"})
	actortest.Equal(t, "counted after CLOSE", b.held, actors.Memory{})
}

func TestNothingIsReadWithoutRoom(t *testing.T) {
	for _, request := range []wire.Request{wire.Subscribe{ID: "s"}, wire.Count{ID: "c"}, wire.ReconcileOpen{ID: "n"}} {
		b := newBench(t, "one")
		b.noRoom = true
		b.send(request)
		b.Finish()
		actortest.Equal(t, "pages read and replies written", b.pagesRead+len(b.written), 0)
		actortest.Equal(t, "closed", b.isClosed, true)
	}
}

func TestLiveEventsCountAsSharedBeforeAndAfterEOSE(t *testing.T) {
	b := newBench(t)
	watch := b.subscribe("s")
	b.deliver(watch, 6, 1, mebibyte)
	actortest.Equal(t, "in the backlog", b.held.Shared, limits.MiB)
	b.Step()
	b.deliver(watch, 7, 1, mebibyte)
	actortest.Equal(t, "in the outbox", b.held.Shared, 2*limits.MiB)
	b.wrote("s:EOSE s:xxxxxxxx s:xxxxxxxx")
}

func TestABacklogIsReleasedWithItsSubscription(t *testing.T) {
	b := newBench(t)
	b.deliver(b.subscribe("s"), 6, 1, mebibyte)
	b.send(wire.Unsubscribe{ID: "s"})
	actortest.Equal(t, "still held", b.held.Shared, 0)
}

func TestWhatAClientLeavesWithTheNodeCountsAsItsOwn(t *testing.T) {
	b := newBench(t)
	event := &wire.Event{Kind: 1, JSON: []byte(mebibyte)}
	long := []wire.Filter{{Tags: map[string]wire.Set[string]{"t": wire.SetOf(mebibyte)}}}
	for i := range limits.ReconciledEvents / 20 {
		b.items = append(b.items, negentropy.Item{CreatedAt: wire.Timestamp(i)})
	}
	for i, request := range []wire.Request{
		wire.Publish{Event: event},
		wire.Subscribe{ID: "s", Filters: long},
		wire.Count{ID: "c", Filters: long},
		wire.ReconcileOpen{ID: "n", Message: []byte(mebibyte)},
		wire.Malformed{Reply: wire.Notice{Text: mebibyte}},
	} {
		b.send(request)
		b.holdsAtLeast(fmt.Sprintf("%T", request), b.held.Own, int64(i+1)*limits.MiB)
	}
	b.Tell(messages.Judged{ID: event.ID})
	b.send(wire.Unsubscribe{ID: "s"}, wire.ReconcileOpen{ID: "n", Message: []byte{0x61}})
	b.Finish()
	b.holdsAtLeast("a NIP-77 set", b.held.Own, int64(len(b.items))*40)
	b.send(wire.ReconcileClose{ID: "n"})
	actortest.Equal(t, "counted at the end", b.held, actors.Memory{})
}

func liveHeap() int64 {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// BenchmarkMemoryEstimates reports the heap that subscriptions take, in the
// feed's index too, over what is counted for them. It should not be much above 1.
func BenchmarkMemoryEstimates(b *testing.B) {
	list := func(count int, format string) func(int) string {
		return func(request int) string {
			values := make([]string, count)
			for i := range values {
				values[i] = fmt.Sprintf(format, (request*count+i)%60_000)
			}
			return strings.Join(values, ",")
		}
	}
	for _, shape := range []struct {
		name, format string
		values       func(int) string
	}{
		{"empty-filters", `%s`, list(100, `{"since":%d}`)},
		{"kind-filters", `%s`, list(100, `{"kinds":[%d]}`)},
		{"tag-filters", `%s`, list(100, `{"#e":["%064d"],"authors":["%064[1]d"]}`)},
		{"ids", `{"ids":[%s]}`, list(1000, `"%064d"`)},
		{"tag-values", `{"#t":[%s]}`, list(1000, `"%d"`)},
		{"tag-names", `{%s}`, list(1000, `"#%d":["x"]`)},
	} {
		b.Run(shape.name, func(b *testing.B) {
			for b.Loop() {
				before, counted := liveHeap(), int64(0)
				ctx := actortest.New(feed.New(), messages.Feed)
				for i := range 50 {
					text := `["REQ","` + strconv.Itoa(i) + `",` + fmt.Sprintf(shape.format, shape.values(i)) + `]`
					request := wire.ParseRequest([]byte(text), limits.DefaultEventBytes).(wire.Subscribe)
					counted += client.RequestBytes(request)
					ctx.Tell(messages.Follow{Watch: messages.Watch(i), Filters: request.Filters})
				}
				for range 1100 { // enough for the feed to index long lists
					ctx.Tell(messages.Broadcast{Events: []*wire.Event{{Kind: 65_000, CreatedAt: -1}}})
				}
				b.ReportMetric(float64(liveHeap()-before)/float64(counted), "heap/counted")
				runtime.KeepAlive(ctx)
			}
		})
	}
}
