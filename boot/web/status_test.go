package web

import (
	"slices"
	"strings"
	"testing"
	"time"

	"graspd/boot/report"
	"graspd/messages/limits"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func (rig *rig) waitingFor(owner wire.PubKey, id wire.ID) report.Waiting {
	return report.Waiting{
		ID: id, Kind: wire.KindState, Owners: []wire.PubKey{owner},
		Since: rig.Now().Add(-10 * time.Minute), ExpiresAt: rig.Now().Add(30 * time.Minute),
		Missing: slices.Repeat([]report.Missing{{Ref: "refs/heads/trunk", Object: commit}}, limits.PageDetails+3),
		Sources: []report.Source{{URL: "https://a.example/r.git", LastResult: "404 Not Found", QueuePlace: 4}},
	}
}

func TestRepositorySaysWhatItIsWaitingFor(t *testing.T) {
	for _, record := range []stored.Record{held, served} {
		rig, ours, theirs := newRig(t, "git.example"), wire.ID{1}, wire.ID{2}
		path := rig.put(record, "project").Path()
		rig.hunt.Events = []report.Waiting{rig.waitingFor(wire.PubKey{9}, theirs)}
		rig.get(path).lacks("Waiting for")
		rig.hunt.Events = append(rig.hunt.Events, rig.waitingFor(rig.owner.Public(), ours))
		rig.hunt.Attempts, rig.hunt.NextAttemptAt = 2, rig.Now().Add(40*time.Second)
		rig.get(path).has(
			"Waiting for", "2 attempts", "in 40 s", "State", ours.String(), `width="25.0%"`, "10 min ago", "in 30 min",
			"trunk", string(commit), "And 3 more", "https://a.example/r.git", "number 4 in the queue", "404 Not Found",
		).lacks(theirs.String())
		rig.hunt.Pushes, rig.hunt.Events[1].MissingCount = 1, limits.PageDetails+1000
		rig.hunt.Events[1].Sources[0].PausedUntil = rig.Now().Add(time.Hour)
		rig.get(path).has("receiving a push", "And 1,000 more", "resumes", "in 60 min")
		rig.hunt.Failing = true
		rig.get(path).has("cannot update")
	}
}

func TestStatusDrawsTheReport(t *testing.T) {
	rig := newRig(t, "git.example")
	at := rig.Now()
	rig.status = report.Status{
		At: at, Repositories: report.Repositories{Served: 25_000},
		Purgatory: report.Purgatory{Events: 90, Identifiers: 80, Hunts: []report.Hunt{
			{Identifier: "project", Attempting: true, Events: []report.Waiting{rig.waitingFor(rig.owner.Public(), wire.ID{1})}},
		}},
		Domains: []report.Domain{{
			Name: "a.example", InFlight: 2, Slots: 3, PerMinute: 2, Waiting: 7, PausedUntil: at.Add(time.Minute),
			Window: []time.Time{at.Add(-45 * time.Second), at},
		}},
		Peers: append(slices.Repeat([]report.Peer{{URL: "wss://b.example", State: report.PeerLive}}, limits.PageRows+1),
			report.Peer{URL: "wss://c.example", State: report.PeerDown, Failures: 3, LastError: "refused"}),
	}
	rig.get("/status").has(
		"25,000", "51 of 52", rig.owner.Public().Npub()+"/project.git", "hunting now", "And 79 more",
		"a.example", "paused", "window full", "7 waiting", `<i class="on"></i><i class="on"></i><i></i></p>`,
		`x1="25.0%"`, `x1="100.0%"`, "2 of 2 fetches", "wss://c.example", "3 failures", "refused", "wss://b.example", "And 2 more",
	).lacks("http-equiv")
	rig.get("/status?live").has(`http-equiv="refresh"`)

	rig.status.Domains = []report.Domain{{Slots: 100_000, InFlight: 1, Window: slices.Repeat([]time.Time{at}, 100_000)}}
	if page := rig.get("/status").has(`<i class="on"></i><i></i>`); strings.Count(page.body, "<line") > 200 || strings.Count(page.body, "<i>") > 20 {
		t.Error("a generous domain is drawn in full")
	}
}
