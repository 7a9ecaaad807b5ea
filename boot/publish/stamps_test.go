package publish

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/actors/actortest"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

const day = 24 * 60 * 60

func TestNoClockLosesAnUpdate(t *testing.T) {
	t.Parallel()
	site, user := startNode(t), newUser(t)
	user.expectFailure("invalid:", day, site)
	for _, step := range []struct{ clock, stamp wire.Timestamp }{{0, 0}, {0, 1}, {-day, 2}, {600, 600}, {0, 601}} {
		user.Commit()
		user.publish(step.clock, site)
		user.expectStamp(site, step.stamp)
	}
	user.Commit()
	user.expectFailure("invalid:", day, site)
	user.publish(0, site)
	user.expectStamp(site, 602)
}

func TestHeldEventsAreOutranked(t *testing.T) {
	t.Parallel()
	site, user := startNode(t), newUser(t)
	derail := "url." + t.TempDir() + "/.pushInsteadOf"
	user.Git("config", derail, site.URL())
	user.expectFailure("push:", 600, site)
	user.Git("config", "--unset", derail)
	user.Commit() // this brings the held state's objects along
	user.publish(0, site)
	user.expectStamp(site, 601)
}

func TestFarStampOfUnknownFateDoesNotPoison(t *testing.T) {
	t.Parallel()
	site, user := startNode(t), newUser(t)
	user.publish(0, site)
	silent := startRelay(t, func(event *wire.Event) *wire.Verdict {
		if event.Kind == wire.KindState {
			return nil
		}
		return &wire.Served
	})
	user.Commit()
	user.expectFailure("send the state", day, silent)
	user.Commit()
	user.publish(5, site)
	user.expectStamp(site, 5)
}

func TestOneNodesFarStampDoesNotHoldBackAnother(t *testing.T) {
	t.Parallel()
	site, user := startNode(t), newUser(t)
	stamps := make(chan wire.Timestamp, 16)
	lenient := startRelay(t, func(event *wire.Event) *wire.Verdict {
		if event.Kind != wire.KindState {
			return &wire.Served
		}
		if stamps <- event.CreatedAt; event.CreatedAt <= user.now+day {
			return new(wire.Superseded("state", user.now+day))
		}
		return &wire.Served
	})
	user.expectFailure("push:", 0, lenient, site) // it has no git
	user.expectRefs(site)
	user.expectStamp(site, 0)
	if got := []wire.Timestamp{<-stamps - user.now, <-stamps - user.now}; !slices.Equal(got, []wire.Timestamp{0, day + 1}) {
		t.Errorf("the lenient relay was offered %v", got)
	}
}

func TestCoMaintainersNewerStateIsOutranked(t *testing.T) {
	t.Parallel()
	site, owner, other := startNode(t), newUser(t), newUser(t)
	owner.now = other.now
	invite := func(from, to *user, site nip34.Site) {
		from.publish(0, site)
		tags := slices.Concat(from.served(site, wire.KindAnnouncement).Tags, nostr.Tags{{"maintainers", to.repository.Owner.String()}})
		from.send(site, wire.KindAnnouncement, 1, "", tags...)
	}
	invite(owner, other, site)
	invite(other, owner, site)
	other.Commit()
	_, errOther := other.try(300, site)
	// The owner's refs have not changed, but the state must be signed again.
	if _, err := owner.try(0, site); errOther != nil || err != nil {
		t.Fatal(errOther, err)
	}
	owner.expectStamp(site, 301)
	want := owner.Refs()
	want.Tips[nip34.RefName("refs/forks/main@"+other.repository.Owner.Npub())] = other.Resolve("HEAD")
	if got := gittest.LsRemote(t, site.CloneURL(owner.repository)); !got.Equal(want) {
		t.Fatalf("the node shows %v, want %v", got, want)
	}
}

func TestDeletedAnnouncementIsSignedAgain(t *testing.T) {
	t.Parallel()
	site, user := startNode(t), newUser(t)
	user.publish(0, site)
	user.send(site, wire.KindDeletion, 1, "", nostr.Tag{"e", user.served(site, wire.KindAnnouncement).ID.String()})
	user.publish(2, site)
}

func TestAStampJustPastTheLimitIsWaitedFor(t *testing.T) {
	t.Parallel()
	site, user := startNode(t), newUser(t)
	user.publish(0, site)
	user.Commit()
	user.now = wire.TimestampOf(time.Now())
	limit := wire.Timestamp(limits.FutureSkew / time.Second)
	user.publish(limit+2, site)
	user.Commit()
	user.publish(0, site)
	user.expectStamp(site, limit+3)
}

func TestADeletionAheadOfTheClockIsOutranked(t *testing.T) {
	t.Parallel()
	site, user := startNode(t), newUser(t)
	user.publish(0, site)
	address := func(kind wire.Kind) nostr.Tag {
		return nostr.Tag{"a", fmt.Sprintf("%d:%s:tool", kind, user.repository.Owner)}
	}
	user.send(site, wire.KindDeletion, 300, "", address(wire.KindState))
	user.send(site, wire.KindDeletion, 600, "", address(wire.KindAnnouncement))
	user.publish(0, site)
	user.expectStamp(site, 301)
}

func TestOnlyARefusalOfTheNodesNameMentionsTheFlag(t *testing.T) {
	event := actortest.Event("alice", wire.KindAnnouncement, 0, "d|tool")
	announcement, err := nip34.ParseAnnouncement(event)
	site, siteErr := nip34.ParseSite("git.example")
	if err := errors.Join(err, siteErr); err != nil {
		t.Fatal(err)
	}
	for reason, want := range map[string]bool{announcement.CheckNames(site).Error(): true, "this would exceed your quota": false} {
		refusing := &node{}
		refusing.conclude(offer{event: event, verdicts: map[*node]wire.Verdict{refusing: wire.Refuse(wire.Restricted, "%s", reason)}})
		if strings.Contains(refusing.failure.Error(), "--to") != want {
			t.Errorf("it said %q", refusing.failure)
		}
	}
}
