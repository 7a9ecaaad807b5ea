package world

import (
	"time"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/sim/gitmodel"
	"graspd/sim/history"
)

// objectBytes is the size of every simulated object.
const objectBytes = 1000

// Push is one run of git push.
type Push struct {
	Who        history.Person
	Repository nip34.Repository
	Commands   []nip34.Command
	// Takes is how long the pack is on its way.
	Takes time.Duration
	// Broken packs never arrive whole.
	Broken bool
}

// Open does what the node's HTTP side does before it lets git read a repository,
// and calls then once that is done. Nothing happens if the node is down or crashes first.
func (w *World) Open(identifier nip34.Identifier, then func()) {
	l := w.life
	switch {
	case l == nil:
	case l.opened[identifier]:
		then()
	default:
		caller := l.await(func(messages.Message) {
			l.opened[identifier] = true
			l.note(history.Opened{Identifier: identifier})
			l.process.After("network", 0, then)
		})
		l.node.Send(messages.Repo(identifier), messages.Settle{Then: messages.Letter{To: caller, Message: messages.Settled{}}})
	}
}

// Push plays a git client and the node's HTTP side.
func (w *World) Push(push Push) {
	if l := w.reachable(string(push.Who) + "'s push"); l != nil {
		w.Open(push.Repository.Identifier, func() { l.beginPush(push) })
	}
}

func (l *life) beginPush(push Push) {
	request := messages.Push{Repository: push.Repository, Commands: push.Commands}
	repo := messages.Repo(push.Repository.Identifier)
	var stop func()
	end := func(report messages.PushReport) {
		stop()
		l.note(history.PushEnded{Push: request, Report: report})
	}
	request.Caller, stop = l.node.Listen(func(answer messages.Message) {
		switch answer := answer.(type) {
		case messages.PushReport:
			end(answer)
		case messages.PushPermit:
			l.note(history.PushPermitted{Push: request})
			received := l.receiving(push.Repository)
			l.process.After("network", push.Takes, func() {
				received()
				bytes, err := l.receivePack(push, answer)
				if err != nil {
					end(messages.PushReport{Refusal: err.Error()})
				}
				l.node.Send(repo, messages.EndPush{Push: request, Received: err == nil, Bytes: bytes})
			})
		}
	})
	l.note(history.PushBegan{Who: push.Who, Push: request})
	l.node.Send(repo, messages.BeginPush{Push: request})
}

func (l *life) receivePack(push Push, permit messages.PushPermit) (storedBytes int64, err error) {
	if len(permit.Missing) == 0 {
		return 0, nil
	}
	pack := gitmodel.Pack{Objects: l.options.Graph.Reach(permit.Missing...), Corrupt: push.Broken}
	if err := (git{l}).intake(push.Repository, pack, permit.Missing, false); err != nil {
		return 0, err
	}
	return int64(len(pack.Objects)) * objectBytes, nil
}

// Supply puts objects in a repository by no particular route, and has the node look again.
func (w *World) Supply(repository nip34.Repository, objects []nip34.ObjectID) {
	if w.life == nil {
		return
	}
	// The one possible failure is that the repository has just been removed.
	_, _ = w.Disk.Intake(repository, gitmodel.Pack{Objects: w.options.Graph.Reach(objects...)}, nil, false)
	delete(w.life.opened, repository.Identifier)
	w.Open(repository.Identifier, func() {})
}
