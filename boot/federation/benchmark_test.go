package federation

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"graspd/boot/config"
	"graspd/gitproto/gittest"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

var repositories = flag.Int("repositories", 2500, "how many BenchmarkFreshArchive copies")

func newBenchScene(b *testing.B) *scene {
	return &scene{TB: b, ctx: b.Context(), logLevel: slog.LevelWarn}
}

// BenchmarkFreshArchive times an empty archive from its first hearing of a node until it serves all of that node's events.
func BenchmarkFreshArchive(b *testing.B) {
	scene := newBenchScene(b)
	source, tap := scene.startTapped(unlimited)
	projects, events := source.fill(*repositories)
	for b.Loop() {
		b.StopTimer()
		archive := scene.startNode(archiving(nip34.Archive{All: true}, ""), usualHunt, unlimited)
		own := archive.host("own")
		archive.publish(own.threads(probedIssues)...)
		idle := archive.probe(own)
		<-time.After(3 * time.Second)
		before := idle()
		tap.forget()

		b.StartTimer()
		busy := archive.probe(own)
		archive.publish(own.announcement(nodes{archive}, tap.url))
		for some := range slices.Chunk(events, 5000) {
			archive.awaitServed(some...)
		}
		during := busy()
		b.StopTimer()

		for i := 0; i < len(projects); i += 1 + len(projects)/10 {
			archive.awaitClone(projects[i])
		}
		seen := tap.seen()
		b.Logf("%d events; median query %v before and %v during; 99th percentile %v and %v",
			len(events), before.at(50), during.at(50), before.at(99), during.at(99))
		b.ReportMetric(float64(during.at(50))/float64(before.at(50)), "median-query-ratio")
		b.ReportMetric(float64(during.at(99))/float64(before.at(99)), "p99-query-ratio")
		b.ReportMetric(float64(seen.mostOpen), "most-subscriptions")
		b.ReportMetric(float64(len(seen.requests)), "frames-sent")
		b.ReportMetric(float64(seen.events)/float64(len(events)), "downloads/event")
		reconcileEqual(b, archive, tap, projects)
		b.StartTimer()
	}
}

// unlimited spares the benchmark the rate limits, which are not what it times.
func unlimited(settings *config.Config) {
	settings.UnlimitedCIDRs = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}
}

// reconcileEqual restarts an archive that has everything, and watches its round.
func reconcileEqual(b *testing.B, archive *node, tap *front, projects []*project) {
	archive.stop()
	tap.eventually("the websocket closes", func() bool { return len(tap.visitors()) == 0 })
	tap.forget()
	began := time.Now()
	archive.start()
	tap.eventually("the round ends", func() bool { return tap.reconciledPeople() > len(projects) })
	b.ReportMetric(time.Since(began).Seconds(), "equal-round-s")
	b.ReportMetric(float64(tap.seen().events), "equal-round-events")
	archive.stop()
}

// reconciledPeople counts those whose reconciliation has ended. They come last in a round.
func (front *front) reconciledPeople() (people int) {
	authors := map[wire.SubscriptionID]int{}
	for _, request := range front.seen().requests {
		switch request := request.(type) {
		case wire.ReconcileOpen:
			authors[request.ID] = len(request.Filter.Authors)
		case wire.ReconcileClose:
			people += authors[request.ID]
		}
	}
	return people
}

// BenchmarkPushReachesASecondNode times from the state's publishing, before the push, until the other node serves it.
func BenchmarkPushReachesASecondNode(b *testing.B) {
	scene := newBenchScene(b)
	first, second := scene.startNode(usualHunt), scene.startNode(usualHunt)
	project := nodes{first, second}.host("tool")
	second.awaitClone(project)
	var slowest time.Duration
	for b.Loop() {
		b.StopTimer()
		project.Commit()
		b.StartTimer()
		began := time.Now()
		second.awaitServed(project.push(first))
		slowest = max(slowest, time.Since(began))
	}
	second.awaitClone(project)
	b.ReportMetric(slowest.Seconds(), "slowest-s")
}

// usualHunt puts back the pauses that tests shorten. The domain's rate limit stays raised.
func usualHunt(settings *config.Config) {
	rules, usual := &settings.Node, config.Default().Node
	rules.SyncDelay, rules.Backoff, rules.BackoffCap = usual.SyncDelay, usual.Backoff, usual.BackoffCap
}

// fill gives the node repositories with an owner and five threads each. All are pushed the same small pack.
func (node *node) fill(count int) (projects []*project, events []*wire.Event) {
	work := gittest.New(node)
	tip := work.Commit()
	command := fmt.Sprintf("%s %s refs/heads/main\x00report-status\n", strings.Repeat("0", len(tip)), tip)
	body := append(fmt.Appendf(nil, "%04x%s0000", len("0000")+len(command), command), work.Pack("main")...)

	var announcements, states, issues, comments []*wire.Event
	for i := range count {
		project := node.newPerson().projectOf(work, nip34.Identifier(fmt.Sprint("project-", i)))
		projects, announcements, states = append(projects, project), append(announcements, project.announcement(nodes{node})), append(states, project.state(tip))
		for thread := range slices.Chunk(project.threads(5), 2) {
			issues, comments = append(issues, thread[0]), append(comments, thread[1])
		}
	}
	node.publish(announcements...)
	node.publish(states...)
	var pushes errgroup.Group
	pushes.SetLimit(4)
	for _, project := range projects {
		pushes.Go(func() error { return node.post(node.site.CloneURL(project.repository)+"/git-receive-pack", body) })
	}
	node.check(pushes.Wait())
	node.publish(issues...)
	node.publish(comments...)
	return projects, slices.Concat(announcements, states, issues, comments)
}

func (scene *scene) post(url string, push []byte) error {
	request, err := http.NewRequestWithContext(scene.ctx, http.MethodPost, url, bytes.NewReader(push))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/x-git-receive-pack-request")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	report, err := io.ReadAll(response.Body)
	if err == nil && !bytes.Contains(report, []byte("ok refs/heads/main")) {
		err = fmt.Errorf("the push to %s got %q", url, report)
	}
	return err
}

const probedIssues = 20

// latencies are in order.
type latencies []time.Duration

func (all latencies) at(percent int) time.Duration { return all[len(all)*percent/100] }

// probe asks for a project's issues a hundred times a second, until it is stopped.
func (node *node) probe(project *project) (stop func() latencies) {
	client, stopped := node.connect("ws://"+node.settings.BindAddress), make(chan struct{})
	filter := wire.Filter{Kinds: wire.SetOf[wire.Kind](kindIssue), Tags: map[string]wire.Set[string]{"a": wire.SetOf(project.a()[1])}}
	// The client's Query would time its checking of signatures too.
	ask := func() error {
		err := client.Subscribe(node.ctx, "probe", filter)
		for matches := 0; err == nil; matches++ {
			var reply wire.Reply
			reply, err = client.Next(node.ctx)
			if _, ended := reply.(wire.EndOfStored); ended && matches == probedIssues {
				return nil
			} else if _, isMatch := reply.(wire.Match); err == nil && !isMatch {
				err = fmt.Errorf("the probe got %v after %d events", reply, matches)
			}
		}
		return err
	}
	var all latencies
	var probing errgroup.Group
	probing.Go(func() error {
		for ticks := time.Tick(10 * time.Millisecond); ; {
			began := time.Now()
			if err := ask(); err != nil {
				return err
			}
			all = append(all, time.Since(began))
			select {
			case <-ticks:
			case <-stopped:
				return nil
			}
		}
	})
	return func() latencies {
		close(stopped)
		node.check(probing.Wait())
		slices.Sort(all)
		return all
	}
}
