package demo

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/relayclient"
	"graspd/gitproto/git"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

const subscription wire.SubscriptionID = "demo"

var (
	nouns     = map[wire.Kind]string{wire.KindAnnouncement: "announcement", wire.KindState: "state"}
	gitEvents = wire.Filter{Kinds: wire.SetOf(wire.KindAnnouncement, wire.KindState)}
)

// story is the cast of the demonstration, and what they have done so far.
type story struct {
	*narrator
	runner *git.Runner
	dir    string

	site                   nip34.Site
	dead, live             *host
	maintainer, subscriber *relayclient.Client

	refs     nip34.Refs
	cloneURL string
	events   []*wire.Event
}

func (story *story) play(ctx context.Context, usualDelay time.Duration) error {
	story.chapter("The maintainer signs where the repository lives and what its refs are, but pushes nothing")
	if err := story.subscribe(ctx); err != nil {
		return fmt.Errorf("subscribing: %w", err)
	}
	if err := story.publish(ctx); err != nil {
		return fmt.Errorf("publishing: %w", err)
	}
	story.chapter("The node lacks the git objects, so it holds both events and serves neither")
	if err := story.showHeld(ctx); err != nil {
		return fmt.Errorf("looking at the held events: %w", err)
	}
	story.chapter(fmt.Sprintf("It waits %.0f s for a push (%.0f s by default), then hunts on the other servers",
		pushDelay.Seconds(), usualDelay.Seconds()))
	if err := story.awaitRelease(ctx); err != nil {
		return fmt.Errorf("waiting for the hunt: %w", err)
	}
	story.chapter("Anyone can now clone from the node")
	if err := story.clone(ctx); err != nil {
		return fmt.Errorf("cloning: %w", err)
	}
	return nil
}

func (story *story) subscribe(ctx context.Context) error {
	if err := story.subscriber.Subscribe(ctx, subscription, gitEvents); err != nil {
		return err
	}
	stored, err := story.subscriber.NextEvent(ctx, subscription)
	if err != nil {
		return err
	}
	if stored != nil {
		return fmt.Errorf("a new node already serves event %s", stored.ID)
	}
	story.say("subscriber", "asks %s for announcements and states: none yet", story.site.RelayURL())
	return nil
}

func (story *story) publish(ctx context.Context) error {
	secret, err := wire.NewSecret()
	if err != nil {
		return err
	}
	story.cloneURL = story.site.CloneURL(nip34.Repository{Owner: secret.Public(), Identifier: identifier})
	announcement := nostr.Tags{
		{"d", identifier}, {"clone", story.cloneURL, story.dead.url, story.live.url}, {"relays", story.site.RelayURL()},
	}
	state := nostr.Tags{{"d", identifier}, {"HEAD", "ref: " + string(story.refs.Head)}}
	for _, name := range story.refs.Names() {
		state = append(state, nostr.Tag{string(name), string(story.refs.Tips[name])})
	}
	for _, step := range []struct {
		draft wire.Draft
		about string
	}{
		{wire.Draft{Kind: wire.KindAnnouncement, Tags: announcement}, "listing all three servers"},
		{wire.Draft{Kind: wire.KindState, Tags: state}, fmt.Sprintf("naming those %d refs", len(story.refs.Tips))},
	} {
		step.draft.CreatedAt = wire.TimestampOf(time.Now())
		event, err := secret.Sign(step.draft)
		if err != nil {
			return err
		}
		story.say("maintainer", "sends %s, %s", describe(event), step.about)
		verdict, err := story.maintainer.Publish(ctx, event)
		if err != nil {
			return err
		}
		if verdict != wire.Held {
			return fmt.Errorf("%s was not held: the node said %q", describe(event), verdict)
		}
		story.say("node", "accepts it: %q", verdict)
		story.events = append(story.events, event)
	}
	return nil
}

func (story *story) showHeld(ctx context.Context) error {
	served, err := story.maintainer.Query(ctx, gitEvents)
	if err != nil {
		return err
	}
	refs, err := story.lsRemote(ctx, story.cloneURL)
	if err != nil {
		return err
	}
	if len(served)+len(refs.Tips) > 0 {
		return fmt.Errorf("the node already serves %d events and %d refs", len(served), len(refs.Tips))
	}
	story.say("node", "answers a query with %d events, and git ls-remote with %d refs", len(served), len(refs.Tips))
	return nil
}

func (story *story) awaitRelease(ctx context.Context) error {
	awaited := map[wire.ID]bool{}
	for _, event := range story.events {
		awaited[event.ID] = true
	}
	for len(awaited) > 0 {
		event, err := story.subscriber.NextEvent(ctx, subscription)
		switch {
		case err != nil:
			return err
		case event == nil || !awaited[event.ID]:
			return errors.New("the subscriber received something that it was not due")
		case story.dead.requests.Load() == 0 || story.live.requests.Load() == 0:
			return fmt.Errorf("%s was released before both servers were asked", describe(event))
		}
		delete(awaited, event.ID)
		story.say("subscriber", "receives %s", describe(event))
	}
	return nil
}

func (story *story) clone(ctx context.Context) error {
	// Whatever the clone gets, it cannot be getting it from there.
	story.live.close()
	story.say("live server", "is shut down")
	dir := filepath.Join(story.dir, "clone.git")
	if _, err := story.git(ctx, git.Command{Words: git.Words("clone", "--quiet", "--bare"), Operands: []string{story.cloneURL, dir}}); err != nil {
		return err
	}
	refs, err := story.lsRemote(ctx, dir)
	if err != nil {
		return err
	}
	if !refs.Equal(story.refs) {
		return fmt.Errorf("the clone has %v, but the maintainer signed %v", refs, story.refs)
	}
	story.say("git clone", "gets exactly the signed refs:")
	story.listRefs(refs)
	objects, err := story.verify(ctx, dir)
	if err != nil {
		return err
	}
	story.say("git fsck", "finds all %d objects sound", objects)
	return nil
}

func describe(event *wire.Event) string {
	return fmt.Sprintf("%s %.8s", nouns[event.Kind], event.ID)
}
