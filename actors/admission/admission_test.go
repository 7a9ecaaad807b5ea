package admission_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/actors/actortest"
	"graspd/actors/admission"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/policy"
	"graspd/messages/wire"
)

func TestScreening(t *testing.T) {
	note := func(seconds int, tags ...string) *wire.Event { return actortest.Event("alice", 1, seconds, tags...) }
	repost := func(kind int, of *wire.Event) *wire.Event {
		fields := nostr.Event{ID: of.ID.String(), PubKey: of.Author.String(), Kind: kind, Content: string(of.JSON), Sig: strings.Repeat("0", 128)}
		event, err := wire.Assemble(&fields)
		actortest.Equal(t, "assembling", err, nil)
		return event
	}
	tags := slices.Repeat([]string{"t|x"}, limits.IndexedTags+1)
	for name, test := range map[string]struct {
		event   *wire.Event
		refusal string
	}{
		"fifteen minutes ahead": {note(900), ""},
		"further ahead":         {note(901), "invalid: created_at 1800000901 is more than 15 minutes ahead of this node's clock, 1800000000"},
		"about to expire":       {note(0, "expiration|1800000001"), ""},
		"expired":               {note(0, "expiration|1800000000"), "invalid: the event expired"},
		"expired at zero":       {note(0, "expiration|0"), "invalid: the event expired at 0,"},
		"protected":             {note(0, "-"), "restricted:"},
		"a repost":              {repost(6, note(0)), ""},
		"protected, reposted":   {repost(6, note(0, "-")), "invalid: a repost"},
		"the same, generically": {repost(16, note(0, "-")), "invalid: a repost"},
		"protected, discussed":  {repost(1, note(0, "-")), ""},
		"for authentication":    {actortest.Event("alice", wire.KindAuthentication, 0), "invalid:"},
		"many tags":             {note(0, tags[1:]...), ""},
		"too many tags":         {note(0, tags...), "invalid:"},
	} {
		refusal, unfit := admission.Screen(messages.Submit{Event: test.event}, policy.New(nil), actortest.Start)
		actortest.Equal(t, name+" is unfit", unfit, test.refusal != "")
		actortest.Equal(t, name+": "+refusal.String(), strings.HasPrefix(refusal.String(), test.refusal), true)
	}
}

func TestGitEventsAreJudgedByTheirFirstIdentifier(t *testing.T) {
	tagging := "a|30617:" + actortest.Key("alice").String()
	for kind, want := range map[wire.Kind]messages.Address{
		wire.KindAnnouncement: messages.Repo("own"), wire.KindState: messages.Repo("own"),
		wire.KindPullRequest: messages.Repo("a"), wire.KindPullRequestUpdate: messages.Repo("a"),
		1617: messages.Release, wire.KindDeletion: messages.Release,
	} {
		actortest.Equal(t, "the judge", admission.Judge(actortest.Event("alice", kind, 0, "d|own", tagging+":b", tagging+":a")), want)
		actortest.Equal(t, "with no identifier", admission.Judge(actortest.Event("alice", kind, 0)), messages.Release)
	}
}
