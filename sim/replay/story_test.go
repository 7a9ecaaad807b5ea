package replay_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/actors"
	"graspd/actors/admission"
	"graspd/actors/node"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
	"graspd/storage"
)

const commits = 12

func commit(number int) nip34.ObjectID { return history.ObjectID(fmt.Sprint("c", number)) }

// lost is a commit that no server gives.
var lost = history.ObjectID("lost")

// story is two maintainers, and those who send them pull requests, all in a hurry.
type story struct {
	*surroundings
	t       *testing.T
	node    *node.Node
	choices *rand.Rand
	site    nip34.Site
	links   actors.Links
	deletes bool
	signed  []*wire.Event
	offered []wire.ID
}

// record returns the recording of a story with one restart.
func record(t *testing.T, seed uint64, deletes bool) []byte {
	return recordStory(t, seed, deletes, (*story).act)
}

func recordStory(t *testing.T, seed uint64, deletes bool, act func(*story)) []byte {
	return newStory(t, newSeeded(seed), seed, deletes).record(act)
}

func newStory(t *testing.T, schedule schedule, seed uint64, deletes bool) *story {
	graph := gitmodel.Graph{}
	for number := 1; number < commits; number++ {
		graph[commit(number)] = gitmodel.Object{Links: []nip34.ObjectID{commit(number - 1)}}
	}
	return &story{
		surroundings: &surroundings{
			schedule: schedule, store: storage.InMemory(), graph: graph, disk: gitmodel.NewDisk(graph), random: rand.New(rand.NewPCG(seed, 2)),
		},
		t: t, choices: rand.New(rand.NewPCG(seed, 1)), site: nip34.Site{Host: "node.test"}, deletes: deletes,
	}
}

func (s *story) record(act func(*story)) []byte {
	path := filepath.Join(s.t.TempDir(), "node.jsonl")
	settings := actors.DefaultSettings(s.site)
	settings.UserDelay, settings.SyncDelay, settings.Backoff, settings.BackoffCap = time.Second, 50*time.Millisecond, 100*time.Millisecond, time.Second
	settings.Links = s.links
	settings.Expiry, settings.DomainLimits = 10*time.Second, actors.DomainLimits{Concurrent: 1, PerMinute: 25}
	for range 2 {
		var stop func()
		s.node, stop = s.start(s.t, path, settings)
		for range 40 {
			act(s)
			s.sleep(1 + s.upTo([]time.Duration{time.Millisecond, 100 * time.Millisecond, 3 * time.Second}[s.choices.IntN(3)]))
		}
		stop()
		s.sleep(10 * time.Second) // for the last pushes and fetches to end
	}
	text, err := os.ReadFile(path)
	if err != nil {
		s.t.Fatal(err)
	}
	return text
}

func (s *story) repository() nip34.Repository {
	return nip34.Repository{
		Owner:      history.Key([]history.Person{"alice", "bob"}[s.choices.IntN(2)]),
		Identifier: []nip34.Identifier{"one", "two", "three"}[s.choices.IntN(3)],
	}
}

func (s *story) act() {
	repository, tip := s.repository(), commit(s.choices.IntN(commits))
	d := nostr.Tag{"d", string(repository.Identifier)}
	switch chance := s.choices.IntN(12); {
	case chance < 3 || len(s.signed) == 0:
		s.announce(repository)
	case chance < 8:
		s.sign(repository.Owner, wire.KindState, d, nostr.Tag{"refs/heads/main", string(tip)})
		if chance < 5 {
			s.push(repository, nip34.Command{Name: nip34.DefaultHead, Target: tip})
		}
	case chance < 10:
		request := s.sign(history.Key("carol"), wire.KindPullRequest, nostr.Tag{"c", string(tip)},
			nostr.Tag{"a", repository.Address().String()}, nostr.Tag{"a", s.repository().Address().String()})
		if chance < 9 {
			s.push(repository, nip34.Command{Name: nip34.PullRequestRef(request.ID), Target: tip})
		}
	case chance < 11 && s.deletes:
		target := s.signed[len(s.signed)-1-s.choices.IntN(min(len(s.signed), 5))]
		s.sign(target.Author, wire.KindDeletion, nostr.Tag{"e", target.ID.String()})
	default:
		s.offer(s.signed[s.choices.IntN(len(s.signed))])
	}
}

func (s *story) announce(repository nip34.Repository) {
	name := string(repository.Identifier)
	s.sign(repository.Owner, wire.KindAnnouncement, nostr.Tag{"d", name}, nostr.Tag{"relays", s.site.RelayURL()},
		nostr.Tag{"maintainers", history.Key("alice").String(), history.Key("bob").String()},
		nostr.Tag{"clone", s.site.CloneURL(repository), "https://a.test/" + name, "https://b.test/" + name})
}

// actAfterAVainHunt makes sure of a backoff and an expiry, which chance may leave out of a story.
func (s *story) actAfterAVainHunt() {
	if len(s.signed) == 0 {
		s.announce(nip34.Repository{Owner: history.Key("alice"), Identifier: "vain"})
		s.sleep(time.Second)
		s.sign(history.Key("alice"), wire.KindState, nostr.Tag{"d", "vain"}, nostr.Tag{"refs/heads/main", string(lost)})
		s.sleep(time.Minute)
	}
	s.act()
}

func (s *story) sign(author wire.PubKey, kind wire.Kind, tags ...nostr.Tag) *wire.Event {
	event, err := wire.Assemble(&nostr.Event{
		ID: history.EventID(fmt.Sprint("E", len(s.signed))).String(), PubKey: author.String(),
		CreatedAt: nostr.Timestamp(len(s.signed)), Kind: int(kind), Tags: tags, Sig: fmt.Sprintf("%0128d", 0),
	})
	if err != nil {
		s.t.Fatal(err)
	}
	s.signed = append(s.signed, event)
	s.offer(event)
	return event
}

func (s *story) offer(event *wire.Event) {
	s.offered = append(s.offered, event.ID)
	submit := messages.Submit{Event: event, Origin: stored.Origin(s.choices.IntN(2)), Vouched: admission.Protected(event)}
	if len(s.links.Peers) > 0 && submit.Origin == stored.FromSync {
		submit.Origin, submit.Endorsed = stored.FromLink, &messages.Endorsement{Hosted: event.Kind == wire.KindAnnouncement}
	}
	s.node.Send(admission.Judge(event), submit)
}

func (s *story) push(repository nip34.Repository, command nip34.Command) {
	running, push := s.node, messages.Push{Repository: repository, Commands: []nip34.Command{command}}
	push.Caller, _ = running.Listen(func(answer messages.Message) {
		if permit, permitted := answer.(messages.PushPermit); permitted {
			s.After(s.upTo(2*time.Second), func() {
				received := s.upTo(5) > 0 && s.take(repository, permit.Missing) == nil
				s.After(s.upTo(30*time.Millisecond), func() {
					running.Send(messages.Repo(repository.Identifier), messages.EndPush{Push: push, Received: received, Bytes: int64(len(permit.Missing))})
				})
			})
		}
	})
	running.Send(messages.Repo(repository.Identifier), messages.BeginPush{Push: push})
}
