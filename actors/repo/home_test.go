package repo_test

import (
	"testing"
	"time"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

const home = "prs/stranger"

func withHomes(b *bench) *bench {
	b.settings.HostPullRequests = true
	return b
}

func naming(repository nip34.Repository) string { return "clone|" + site.CloneURL(repository) }

// homed is a pull request to Alice's repository that names its author's home.
func homed(seconds int, commit string) *wire.Event {
	return pull(seconds, commit, naming(repositoryOf(home)))
}

func (b *bench) homesWithUploads(want int) {
	b.t.Helper()
	actortest.Equal(b.t, "reading", b.store.View(func(reader stored.Reader) error {
		tally, err := reader.Tally()
		actortest.Equal(b.t, "the homes with uploads", tally.HomesWithUploads-b.store.homes, want)
		return err
	}), nil)
}

func TestAHomeTakesThePushBeforeOrAfterTheEvent(t *testing.T) {
	b, first, second := withHomes(newBench(t)), homed(1, "P"), homed(2, "Q")
	b.push(home, proposing(first, "P"))
	b.homesWithUploads(1)
	b.submit(first, served)
	b.submit(second, held)
	b.push(home, proposing(second, "Q"))
	b.homesWithUploads(0)
	b.wait(time.Hour)
	b.settings.HostPullRequests = false
	b.restart()
	b.expect(stored.Served, first, second)
	shown, _, _ := b.disk.Refs(repositoryOf(home))
	actortest.Equal(t, "the refs", shown.Tips, map[nip34.RefName]nip34.ObjectID{
		nip34.PullRequestRef(first.ID): object("P"), nip34.PullRequestRef(second.ID): object("Q"),
	})
	b.lacksRepository("stranger")
}

func TestAPullRequestForElsewhereMustNameItsOwnHomeHere(t *testing.T) {
	untagged := repositoryOf(home)
	untagged.Identifier = "other"
	for name, clone := range map[string]string{
		"another's home":     naming(repositoryOf("prs/alice")),
		"another identifier": naming(untagged),
		"not under /prs/":    naming(repositoryOf("stranger")),
		"another node":       "clone|https://other.test" + repositoryOf(home).Path(),
		"below the home":     naming(repositoryOf(home)) + "/x",
	} {
		t.Run(name, func(t *testing.T) { withHomes(newBench(t)).submit(pull(1, "P", clone), restricted) })
	}
	newBench(t).submit(homed(1, "P"), restricted)
}

func TestAHomeTakesOnlyItsOwnPullRequests(t *testing.T) {
	b := withHomes(newHosted(t))
	own, foreign := b.submit(homed(1, "P"), held), b.submit(pull(2, "Q"), held)
	for ref, reason := range map[string]string{
		"main=A": "takes only refs/nostr", proposing(own, "X"): "names commit", proposing(foreign, "Q"): "does not belong here",
	} {
		b.refused(answer[messages.PushReport](b, b.beginPush(home, ref).Caller), reason)
	}
	b.shows(home)

	late := homed(3, "R")
	b.push("prs/bob", proposing(late, "R"))
	b.submit(late, held)
	b.lacksRepository("prs/bob")
}

func TestAHomeIsMirroredOutAndNeverIn(t *testing.T) {
	b, request := withHomes(newBench(t)), homed(1, "P")
	b.push(home, proposing(request, "P"))
	b.submit(request, served)
	b.submit(announcement("alice", 0), held)
	b.submit(state("alice", 0, "main=A"), held)
	b.push("alice", "main=A")
	b.shows("alice", "main=A", proposing(request, "P"))

	b = withHomes(newHosted(t))
	b.submit(request, held)
	b.push("alice", proposing(request, "P"))
	b.expect(stored.Served, request)
	b.lacksRepository(home)
	b.push(home, proposing(request, "P"))
	b.shows(home, proposing(request, "P"))
}

func TestAHomeIsRemovedWhenNothingIsLeftInIt(t *testing.T) {
	ref := proposing(homed(1, "P"), "P")
	for name, use := range map[string]func(*bench){
		"an unclaimed upload":   func(b *bench) { b.push(home, ref); b.wait(b.settings.Expiry) },
		"an unpushed request":   func(b *bench) { b.submit(homed(1, "P"), held); b.wait(b.settings.Expiry) },
		"a push that broke off": func(b *bench) { b.tell(messages.EndPush{Push: b.beginPush(home, ref)}) },
		"a crash during a push": func(b *bench) { b.beginPush(home, ref); b.restart() },
		"a commit that failed": func(b *bench) {
			b.refuse = []messages.CommitResult{messages.CommitFailed}
			b.beginPush(home, ref)
			b.wait(time.Minute)
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := withHomes(newBench(t))
			use(b)
			b.lacksRepository(home)
			b.homesWithUploads(0)
		})
	}
}

func TestAHomeOutlastsASlowPush(t *testing.T) {
	b, ref := withHomes(newBench(t)), proposing(homed(1, "P"), "P")
	slow := b.beginPush(home, ref)
	b.tell(messages.EndPush{Push: b.beginPush(home, ref)})
	b.wait(time.Minute)
	actortest.Equal(t, "the refusal", b.endPush(slow, 1).Refusal, "")
	b.shows(home, ref)
}

func TestHomesWithOnlyUploadsAreLimited(t *testing.T) {
	b, request := withHomes(newBench(t)), homed(1, "P")
	b.store.homes = limits.HomesWithUploads - 1
	b.push("prs/bob", proposing(pull(2, "Q"), "Q"))
	b.refused(answer[messages.PushReport](b, b.beginPush(home, proposing(request, "P")).Caller), "publish yours first")
	b.lacksRepository(home)
	b.submit(request, held)
	b.push(home, proposing(request, "P"))
	b.expect(stored.Served, request)
}

func TestAHomeIsFilledFromOtherSourcesButNeverFromItself(t *testing.T) {
	b := withHomes(newBench(t))
	b.has["one/r"] = []string{"P"}
	request := b.sync(pull(1, "P", naming(repositoryOf(home)), clones("one/r")))
	b.wait(time.Minute)
	b.asked("500ms one/r P")
	b.shows(home, proposing(request, "P"))
}
