package repo_test

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

func TestAPushNeedsOneStateThatAgreesWithEveryCommand(t *testing.T) {
	const disagrees = "no signed state agrees"
	request, signed := pull(1, "P"), state("alice", 1, "dev=C", "main=B")
	for name, test := range map[string]struct {
		refs    []string
		refusal string
	}{
		"the current state":             {[]string{"main=A"}, ""},
		"a held state":                  {[]string{"dev=C", "main=B"}, ""},
		"a deletion of what is absent":  {[]string{"main=A", "dev="}, ""},
		"a pull request's commit":       {[]string{proposing(request, "P")}, ""},
		"half of each of two states":    {[]string{"dev=C", "main=A"}, disagrees},
		"an unsigned commit":            {[]string{"main=X"}, disagrees},
		"an unsigned tag":               {[]string{"main=A", "refs/tags/v1=A"}, disagrees},
		"a deletion of what is signed":  {[]string{"main="}, disagrees},
		"not the pull request's commit": {[]string{proposing(request, "X")}, "names commit"},
		"deleting a pull request":       {[]string{proposing(request, "")}, "cannot be deleted"},
		"named for another event":       {[]string{proposing(signed, "X")}, "not a pull request"},
		"a short event id":              {[]string{"refs/nostr/abc=X"}, "cannot be pushed"},
		"notes":                         {[]string{"main=A", "refs/notes/commits=X"}, "cannot be pushed"},
	} {
		t.Run(name, func(t *testing.T) {
			b := newHosted(t)
			b.submit(signed, held)
			b.submit(request, held)
			if test.refusal == "" {
				b.push("alice", test.refs...)
				return
			}
			b.refusesPush(test.refusal, test.refs...)
			b.shows("alice", "main=A")
		})
	}
}

func TestAPushNeedsAnAnnouncementAndAState(t *testing.T) {
	b := newBench(t)
	b.refusesPush("not hosted here", "main=A")
	b.submit(announcement("alice", 0), held)
	b.refusesPush("no maintainer has signed a state", "main=A")
}

func TestAPermitAsksOnlyForWhatIsMissing(t *testing.T) {
	b := newHosted(t)
	b.submit(state("alice", 1, "dev=B", "main=A", "next=B"), held)
	permit := answer[messages.PushPermit](b, b.beginPush("alice", "dev=B", "main=A", "next=B").Caller)
	actortest.Equal(t, "missing", permit.Missing, []nip34.ObjectID{object("B")})
	actortest.Equal(t, "the bound", permit.MaxBytes, b.settings.MaxPushBytes)
}

func TestAPushWhoseObjectsDidNotArriveIsRefused(t *testing.T) {
	b := newHosted(t)
	b.submit(state("alice", 1, "main=B"), held)
	push := b.beginPush("alice", "main=B")
	answer[messages.PushPermit](b, push.Caller)
	b.tell(messages.EndPush{Push: push, Received: true})
	b.refused(answer[messages.PushReport](b, push.Caller), "does not have")
	b.shows("alice", "main=A")
}

func TestPartOfAStateShowsAndTheRestIsHunted(t *testing.T) {
	b := newHosted(t, clones("one/r"))
	signed := b.submit(state("alice", 1, "dev=C", "main=B"), held)
	actortest.Equal(t, "awaited", b.push("alice", "main=B"), []nip34.RefName{"refs/heads/dev"})
	b.expect(stored.Held, signed)
	b.wait(syncDelay)
	b.asked("500ms one/r C")
	b.restart()
	b.shows("alice", "main=B")
	b.wait(b.settings.Expiry)
	b.shows("alice", "main=A")
}

func TestAnUploadIsClaimedOrRemoved(t *testing.T) {
	request := pull(1, "P")
	for name, test := range map[string]struct {
		uploaded, verdict string
		wait              time.Duration
		kept              bool
	}{
		"its event follows":              {"P", served, 29 * time.Minute, true},
		"its event names another commit": {"X", held, 0, false},
		"its event is late":              {"P", held, 30 * time.Minute, false},
	} {
		t.Run(name, func(t *testing.T) {
			b, ref := newHosted(t), proposing(request, test.uploaded)
			b.push("alice", ref)
			b.shows("alice", "main=A", ref)
			b.wait(test.wait)
			b.submit(request, test.verdict)
			if test.kept {
				b.wait(time.Hour)
				b.shows("alice", "main=A", ref)
			} else {
				b.shows("alice", "main=A")
			}
			actortest.Equal(t, "the commit is kept", b.disk.has(repositoryOf("alice"), object(test.uploaded)), test.kept)
		})
	}
}

func TestPruningWaitsForIntakeAndSparesWhatIsHeld(t *testing.T) {
	b, alice := newHosted(t), repositoryOf("alice")
	b.push("alice", proposing(pull(1, "P"), "P"), proposing(pull(1, "B"), "B"))
	b.wait(time.Minute)
	b.submit(state("alice", 1, "dev=C", "main=B"), held)
	b.disk.intake = true
	b.wait(29 * time.Minute)
	b.shows("alice", "main=A")
	b.disk.intake = false
	b.wait(10 * time.Second)
	actortest.Equal(t, "P and B are kept", []bool{b.disk.has(alice, object("P")), b.disk.has(alice, object("B"))}, []bool{false, true})
}

func TestUploadsAreLimitedInNumber(t *testing.T) {
	b, refs := newHosted(t), make([]string, limits.Uploads+1)
	for i := range refs {
		refs[i] = proposing(pull(i, "P"), "P")
	}
	b.push("alice", refs[1:]...)
	b.refusesPush("at most", refs[0])
	b.push("alice", refs[1])
	b.wait(b.settings.Expiry)
	b.push("alice", refs[0])
}

func TestPushesAtOnceShareTheQuotaOfBytes(t *testing.T) {
	const most = limits.UploadBytes - 10
	b, kept := newHosted(t), proposing(pull(1, "P"), "P")
	first, second := b.beginPush("alice", kept), b.beginPush("alice", proposing(pull(2, "Q"), "Q"))
	actortest.Equal(t, "the first refusal", b.endPush(first, most).Refusal, "")
	b.refused(b.endPush(second, most), "at most")
	b.shows("alice", "main=A", kept)
	actortest.Equal(t, "the refused commit is kept", b.disk.has(repositoryOf("alice"), object("Q")), false)
	permit := answer[messages.PushPermit](b, b.beginPush("alice", proposing(pull(3, "R"), "R")).Caller)
	actortest.Equal(t, "the room left", permit.MaxBytes, 10)
}
