package replay_test

import (
	"regexp"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// actAsAStandby adds repositories that name only another node, and packs that come over a link.
func (s *story) actAsAStandby() {
	switch repository, chance := s.repository(), s.choices.IntN(6); chance {
	case 0:
		s.sign(repository.Owner, wire.KindAnnouncement, nostr.Tag{"d", string(repository.Identifier)}, nostr.Tag{"clone", "https://a.test/primary"})
	case 1:
		s.sleep(time.Second)
		if s.take(repository, []nip34.ObjectID{commit(s.choices.IntN(commits))}) == nil {
			s.node.Send(messages.Repo(repository.Identifier), messages.Settle{})
		}
	default:
		s.act()
	}
}

func TestWhatALinkedNodeSendsIsReproduced(t *testing.T) {
	mattered := false
	for seed := range uint64(5) {
		standby := newStory(t, newSeeded(seed), seed, false)
		standby.links.Peers = []linked.Peer{{Name: "primary", Role: linked.Maintainer}}
		text := standby.record((*story).actAsAStandby)
		if result := reproduce(t, text); len(result.Differences) > 0 {
			t.Errorf("seed %d: %q %q", seed, result.Notes, result.Differences[:1])
		}
		mattered = mattered || len(reproduce(t, regexp.MustCompile(`,"Endorsed":{[^}]*}`).ReplaceAll(text, nil)).Differences) > 0
	}
	if !mattered {
		t.Error("no replay differed without the endorsements")
	}
}
