package replay_test

import (
	"bytes"
	"regexp"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/wire"
	"graspd/sim/history"
)

// actOrRule adds an operator to the story, who does not race with arrivals.
func (s *story) actOrRule() {
	if len(s.signed) == 0 || s.choices.IntN(5) > 0 {
		s.act()
		return
	}
	s.sleep(time.Second)
	defer s.sleep(time.Second)
	repository, event := s.repository(), s.signed[s.choices.IntN(len(s.signed))]
	amend := func(item policy.Item, amount int64, remove bool) {
		entry := policy.Entry{Item: item, Source: policy.Live, Amount: amount, Reason: "secret reason", By: "secret admin"}
		s.node.Send(messages.Release, messages.Amend{Amendments: []policy.Amendment{{Entry: entry, Remove: remove}}})
	}
	switch chance := s.choices.IntN(10); chance {
	case 0, 1, 2:
		item := []policy.Item{
			policy.BannedKey(event.Author), policy.BannedRepository(nip34.Pattern{Identifier: repository.Identifier}), policy.InMode(policy.PausedMode),
		}[chance]
		amend(item, 0, false)
		s.sleep(time.Second)
		s.act()
		s.sleep(time.Second)
		amend(item, 0, true)
	case 3:
		amend(policy.BannedEvent(event.ID), 0, false)
	case 4:
		amend(policy.OwnerRepositories.Item(), 2, false)
	case 5:
		s.node.Send(messages.Release, messages.Purge{Event: event.ID, By: "secret admin"})
	case 6:
		s.node.Send(messages.Release, messages.Purge{Repository: repository, By: "secret admin"})
	case 7:
		s.sign(event.Author, wire.KindVanish, nostr.Tag{"relay", "ALL_RELAYS"})
	default:
		s.sign(history.Key("alice"), wire.KindState, nostr.Tag{"d", string(repository.Identifier)}, nostr.Tag{"refs/heads/main", string(commit(1))}, nostr.Tag{"-"})
	}
}

func TestAnOperatorsChangesAreReproduced(t *testing.T) {
	needed := map[string]bool{`.*"Amended".*\n`: false, `.*"Purge".*\n`: false, `.*"kind":62\b.*\n`: false, `,"Vouched":true`: false}
	for seed := range uint64(10) {
		text := recordStory(t, seed, true, (*story).actOrRule)
		if result := reproduce(t, text); len(result.Differences) > 0 {
			t.Errorf("seed %d: %q %q", seed, result.Notes, result.Differences[:1])
		}
		if bytes.Contains(text, []byte("secret")) {
			t.Errorf("seed %d: the recording has a reason or an admin", seed)
		}
		for pattern, missed := range needed {
			needed[pattern] = missed || len(reproduce(t, regexp.MustCompile(pattern).ReplaceAll(text, nil)).Differences) > 0
		}
	}
	for pattern, missed := range needed {
		if !missed {
			t.Errorf("no replay differed without %s", pattern)
		}
	}
}
