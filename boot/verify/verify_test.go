package verify

import (
	"context"
	"crypto/sha256"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/report"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linked"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

// stage plays the actors and the reporter of a node whose peer has a tree.
type stage struct {
	tree merkle.Tree
	// tamper may change each answer of the peer's.
	tamper   func(answer linkwire.Body) linkwire.Body
	hosted   []linkwire.Event
	proved   float64
	rechecks int
	receive  func(messages.Message)
}

func (s *stage) Listen(receive func(messages.Message)) (messages.Address, func()) {
	s.receive = receive
	return messages.Address{}, func() {}
}

func (s *stage) Send(_ messages.Address, message messages.Message) {
	switch message := message.(type) {
	case messages.Recheck:
		s.rechecks++
	case messages.Explain:
		s.receive(messages.Explained{Reasons: make([]string, len(message.IDs))})
	case messages.Ask:
		var answer linkwire.Body = linkwire.Summary{Revision: stored.SignedRevision{Root: s.tree.Root(), Events: s.tree.Len(), At: 1}}
		switch request := message.Request.(type) {
		case linkwire.GetProof:
			answer = linkwire.Proof{Proof: merkle.Prove(merkle.Tree{}, s.tree, request.Range, request.Limits)}
		case linkwire.GetEvents:
			answer = linkwire.Events{Covered: len(request.IDs), Events: s.hosted}
		}
		if s.tamper != nil {
			answer = s.tamper(answer)
		}
		s.receive(messages.Told{Answer: answer})
	}
}

func (s *stage) Links() (report.Links, error) {
	return report.Links{Peers: []report.Link{{Name: "peer", Proved: s.proved}}}, nil
}

func (*stage) Why(context.Context, string) (report.Why, error) {
	return report.Why{Finding: report.Finding{Outcome: report.Unknown}}, nil
}

func (s *stage) verify(t *testing.T, served ...*wire.Event) report.Verification {
	t.Helper()
	events, err := storage.Open(t.TempDir(), slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer events.Close()
	for _, event := range served {
		put := func(txn stored.Txn) error { return txn.Put(stored.Record{Event: event, Status: stored.Served}) }
		if _, errs := events.Update([]stored.Write{put}); errs[0] != nil {
			t.Fatal(errs[0])
		}
	}
	found, err := Node{Peers: []linked.Peer{{Name: "peer"}}, Events: events, Actors: s, Reporter: s}.Verify(t.Context(), "peer")
	if err != nil {
		t.Fatal(err)
	}
	return found
}

func treeOf(count int) merkle.Tree {
	ids := make([]wire.ID, count)
	for i := range ids {
		ids[i] = sha256.Sum256(fmt.Append(nil, i))
	}
	return merkle.Tree{}.With(ids, nil)
}

func TestEveryPageIsCountedAndTheListIsBounded(t *testing.T) {
	const count = 2*limits.LinkBatchItems + 1
	for proved, rechecks := range map[float64]int{0.5: 0, 1: 1} {
		s := &stage{tree: treeOf(count), proved: proved}
		found := s.verify(t)
		if found.Complete || found.MissingCount != count || len(found.Missing) != limits.ReportedLacks || s.rechecks != rechecks {
			t.Errorf("%d missing, %d listed, %d rechecks", found.MissingCount, len(found.Missing), s.rechecks)
		}
	}
	if found := new(stage).verify(t); !found.Complete {
		t.Errorf("an empty peer: %+v", found)
	}
}

func TestAPeerThatHidesEventsProvesNothing(t *testing.T) {
	for want, tamper := range map[string]func(linkwire.Body) linkwire.Body{
		"bad proof": func(answer linkwire.Body) linkwire.Body {
			if _, proves := answer.(linkwire.Proof); proves {
				return linkwire.Proof{Proof: merkle.Prove(merkle.Tree{}, merkle.Tree{}, merkle.Everything, merkle.Limits{})}
			}
			return answer
		},
		"the 0 events that it signed for": func(answer linkwire.Body) linkwire.Body {
			if summary, sums := answer.(linkwire.Summary); sums {
				summary.Revision.Events = 0
				return summary
			}
			return answer
		},
	} {
		if found := (&stage{tree: treeOf(3), tamper: tamper}).verify(t); found.Complete || !strings.Contains(found.Problem, want) {
			t.Errorf("%+v, want %q", found, want)
		}
	}
}

func TestAPassingFaultIsWaitedOut(t *testing.T) {
	faults := []linkwire.Code{linkwire.Busy, linkwire.UnknownRoot, linkwire.Unreachable}
	s := &stage{tree: treeOf(3), tamper: func(answer linkwire.Body) linkwire.Body {
		if _, proves := answer.(linkwire.Proof); proves && len(faults) > 0 {
			answer, faults = linkwire.Fault{Code: faults[0]}, faults[1:]
		}
		return answer
	}}
	if found := s.verify(t); found.Problem != "" || found.MissingCount != 3 {
		t.Errorf("%+v", found)
	}
}

func TestAnAnnouncementNeedsARepositoryIfThePeerHasOne(t *testing.T) {
	secret, _ := wire.ParseSecret(strings.Repeat("0a", 32))
	announcement, err := secret.Sign(wire.Draft{Kind: wire.KindAnnouncement, Tags: nostr.Tags{{"d", "tool"}}})
	if err != nil {
		t.Fatal(err)
	}
	for _, hosted := range []bool{false, true} {
		s := &stage{tree: merkle.Tree{}.With([]wire.ID{announcement.ID}, nil), hosted: []linkwire.Event{{Verified: announcement, Hosted: hosted}}}
		if found := s.verify(t, announcement); found.Complete == hosted || (hosted && found.Missing[0].Outcome != report.NotHosted) {
			t.Errorf("hosted there %v: %+v", hosted, found)
		}
	}
}
