package repo_test

import (
	"errors"
	"strconv"
	"strings"
	"testing"
	"time"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/actors/repo"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

var publisher = messages.Address{Role: messages.RoleCaller, Key: "publisher"}

// bench is one repo actor. It stands in for the release actor, and its network for the domains.
type bench struct {
	*actortest.Context
	network
	t        testing.TB
	settings actors.Settings
	standing *repo.Standing
	sets     *repo.WorkingSets
	store    *tallied
	disk     *disk
	// refuse are the results of the next commits, which store nothing.
	refuse []messages.CommitResult
	// served are the events that commits have served, in order.
	served []*wire.Event
	// largestCommit counts the changes in one.
	largestCommit int
	answers       map[messages.Address][]messages.Message
}

// tallied is a store that claims to hold more events than it does.
type tallied struct {
	*storage.Store
	held, homes int
}

type talliedReader struct {
	stored.Reader
	held, homes int
}

func (store *tallied) View(read func(stored.Reader) error) error {
	return store.Store.View(func(reader stored.Reader) error { return read(talliedReader{reader, store.held, store.homes}) })
}

func (reader talliedReader) Tally() (stored.Tally, error) {
	tally, err := reader.Reader.Tally()
	tally.Held += reader.held
	tally.HomesWithUploads += reader.homes
	return tally, err
}

func newBench(t testing.TB) *bench {
	b := &bench{
		t: t, settings: actors.DefaultSettings(site), standing: repo.NewStanding(), sets: repo.NewWorkingSets(), store: &tallied{Store: storage.InMemory()},
		disk: &disk{repositories: map[nip34.Repository]*folder{}}, answers: map[messages.Address][]messages.Message{},
		network: network{has: map[string][]string{}, full: map[nip34.Domain]bool{}, running: map[nip34.Domain]messages.Fetch{}},
	}
	b.Context = actortest.New(b.newActor(), messages.Repo(identifier))
	return b
}

// newHosted is a bench on which Alice's repository is served, with main at A.
func newHosted(t testing.TB, tags ...string) *bench {
	b := newBench(t)
	b.submit(announcement("alice", 0, tags...), held)
	b.submit(state("alice", 0, "main=A"), held)
	b.push("alice", "main=A")
	return b
}

func (b *bench) newActor() *repo.Actor {
	return repo.New(identifier, &b.settings, b.store, b.disk, b.standing, b.sets, actortest.Silent)
}

// restart is a new run of the node, which keeps only the store and the disk.
func (b *bench) restart() {
	b.sets = repo.NewWorkingSets()
	b.Actor, b.Alarm = b.newActor(), time.Time{}
	b.tell(messages.Settle{})
}

func (b *bench) tell(told ...messages.Message) {
	b.Tell(told...)
	b.rest()
}

func (b *bench) wait(span time.Duration) { b.Wait(span, b.rest) }

func (b *bench) rest() {
	for turns := 0; ; turns++ {
		actortest.Bound(turns)
		b.Finish()
		letters := b.Take()
		if len(letters) == 0 {
			return
		}
		for _, letter := range letters {
			if commit, isCommit := letter.Message.(messages.Commit); isCommit {
				b.Tell(messages.Committed{Ticket: commit.Ticket, Result: b.commit(commit)})
			} else if letter.To.Role == messages.RoleDomain {
				b.atDomain(nip34.Domain(letter.To.Key), letter.Message)
			} else {
				b.answers[letter.To] = append(b.answers[letter.To], letter.Message)
			}
		}
	}
}

func (b *bench) commit(commit messages.Commit) (result messages.CommitResult) {
	if len(b.refuse) > 0 {
		result, b.refuse = b.refuse[0], b.refuse[1:]
		return result
	}
	b.largestCommit = max(b.largestCommit, len(commit.Changes))
	for _, change := range commit.Changes {
		actortest.Equal(b.t, "the status that a change starts from", change.From, b.status(change.Record.Event))
		b.put(change.Record)
		if change.Record.Status == stored.Served {
			b.served = append(b.served, change.Record.Event)
		}
	}
	for _, upload := range commit.PutUploads {
		b.write(func(txn stored.Txn) error { return txn.PutUpload(upload) })
	}
	for _, upload := range commit.RemovedUploads {
		b.write(func(txn stored.Txn) error { return txn.RemoveUpload(upload.Repository, upload.ID) })
	}
	for _, fork := range commit.PutForks {
		b.write(func(txn stored.Txn) error { return txn.PutFork(fork) })
	}
	for _, fork := range commit.RemovedForks {
		b.write(func(txn stored.Txn) error { return txn.RemoveFork(fork) })
	}
	for _, repository := range commit.Erased {
		b.write(func(txn stored.Txn) error { return txn.RemoveDeparture(repository) })
	}
	for _, each := range commit.Declines {
		b.write(func(txn stored.Txn) error { return txn.Decline(each.ID, each.Until, each.Since) })
	}
	return messages.CommitDone
}

func (b *bench) put(record stored.Record) {
	b.write(func(txn stored.Txn) error {
		if record.Status == stored.Absent {
			return txn.Remove(record.Event.ID)
		}
		return txn.Put(record)
	})
}

func (b *bench) write(write stored.Write) {
	_, errs := b.store.Update([]stored.Write{write})
	actortest.Equal(b.t, "writing", errors.Join(errs...), nil)
}

func (b *bench) status(event *wire.Event) (status stored.Status) {
	actortest.Equal(b.t, "reading", b.store.View(func(reader stored.Reader) (err error) {
		status, err = reader.Status(event.ID)
		return err
	}), nil)
	return status
}

func (b *bench) expect(status stored.Status, events ...*wire.Event) {
	b.t.Helper()
	for i, event := range events {
		actortest.Equal(b.t, "the status of event "+strconv.Itoa(i)+" after "+b.Elapsed().String(), b.status(event), status)
	}
}

// shows compares a repository's refs with those given, in the form that commands takes.
func (b *bench) shows(owner string, refs ...string) {
	b.t.Helper()
	shown, exists, _ := b.disk.Refs(repositoryOf(owner))
	actortest.Equal(b.t, owner+"'s repository exists", exists, true)
	var got []string
	for _, name := range shown.Names() {
		got = append(got, strings.TrimPrefix(string(name), nip34.BranchPrefix)+"="+nameOf(shown.Tips[name]))
	}
	actortest.Equal(b.t, owner+"'s refs", got, refs)
}

func (b *bench) lacksRepository(owner string) {
	b.t.Helper()
	actortest.Equal(b.t, owner+"'s repository", b.disk.repositories[repositoryOf(owner)], nil)
}

// answer takes the one answer that a caller has had.
func answer[T messages.Message](b *bench, caller messages.Address) T {
	b.t.Helper()
	got := b.answers[caller]
	delete(b.answers, caller)
	actortest.Equal(b.t, "the number of answers", len(got), 1)
	only, fits := got[0].(T)
	if !fits {
		b.t.Fatalf("the answer is %#v, not a %T", got[0], only)
	}
	return only
}

// The start of each OK message.
const (
	served     = "true served"
	held       = "true purgatory: won't be served until git data arrives"
	duplicate  = "true duplicate: already"
	superseded = "true duplicate: a newer"
	invalid    = "false invalid:"
	restricted = "false restricted:"
	blocked    = "false blocked:"
	limited    = "false rate-limited:"
	failed     = "false error:"
)

func offer(event *wire.Event) messages.Submit {
	return messages.Submit{Event: event, ReplyTo: publisher}
}

func (b *bench) submit(event *wire.Event, want string) *wire.Event {
	b.t.Helper()
	b.tell(offer(event))
	b.judged(want)
	return event
}

// sync submits an event from another relay, which must be held.
func (b *bench) sync(event *wire.Event) *wire.Event {
	b.t.Helper()
	b.tell(messages.Submit{Event: event, Origin: stored.FromSync, ReplyTo: publisher})
	b.judged(held)
	return event
}

func (b *bench) judged(want string) {
	b.t.Helper()
	verdict := answer[messages.Judged](b, publisher).Verdict
	got := strconv.FormatBool(verdict.Accepted) + " " + verdict.String()
	if verdict == wire.Served {
		got = served
	}
	if !strings.HasPrefix(got, want) {
		b.t.Fatalf("the verdict is %q, want %q", got, want)
	}
}

func (b *bench) beginPush(owner string, refs ...string) messages.Push {
	caller := messages.Address{Role: messages.RoleCaller, Key: strconv.FormatUint(b.Ticket(), 10)}
	push := messages.Push{Caller: caller, Repository: repositoryOf(owner), Commands: commands(refs...)}
	b.tell(messages.BeginPush{Push: push})
	return push
}

func (b *bench) endPush(push messages.Push, bytes int64) messages.PushReport {
	b.t.Helper()
	for _, id := range answer[messages.PushPermit](b, push.Caller).Missing {
		b.disk.add(push.Repository, nameOf(id))
	}
	b.tell(messages.EndPush{Push: push, Received: true, Bytes: bytes})
	return answer[messages.PushReport](b, push.Caller)
}

// push must succeed. It returns the refs that are still awaited.
func (b *bench) push(owner string, refs ...string) []nip34.RefName {
	b.t.Helper()
	report := b.endPush(b.beginPush(owner, refs...), 1)
	actortest.Equal(b.t, "the refusal", report.Refusal, "")
	return report.Awaited
}

func (b *bench) refused(report messages.PushReport, reason string) {
	b.t.Helper()
	if !strings.Contains(report.Refusal, reason) {
		b.t.Fatalf("the refusal is %q, want %q in it", report.Refusal, reason)
	}
}

// refusesPush checks that a push to Alice's repository is refused before its pack is read.
func (b *bench) refusesPush(reason string, refs ...string) {
	b.t.Helper()
	b.refused(answer[messages.PushReport](b, b.beginPush("alice", refs...).Caller), reason)
}
