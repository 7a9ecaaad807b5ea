package server

import (
	"context"
	"errors"
	"reflect"
	"testing"
	"testing/synctest"

	"graspd/gitproto/bare"
	"graspd/messages"
	"graspd/messages/nip34"
)

var project = nip34.Repository{Identifier: "project"}

// script plays the node for one caller at a time, and its disk.
type script struct {
	*testing.T
	disk
	repositories *repositories
	sent         chan messages.Message
	answer       func(messages.Message)
	listening    int
	missing      bool
}

var callerAddress = messages.Address{Role: messages.RoleCaller, Key: "1"}

func play(t *testing.T, name string, test func(*script)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			script := &script{T: t, sent: make(chan messages.Message, 8)}
			script.repositories = newRepositories(script, script)
			test(script)
			synctest.Wait()
			script.repositories.close()
			if len(script.sent) > 0 || script.listening != 0 {
				t.Fatalf("%d more messages were sent, and %d addresses left open", len(script.sent), script.listening)
			}
		})
	})
}

func (script *script) Send(to messages.Address, message messages.Message) {
	if to != messages.Repo(project.Identifier) {
		script.Errorf("%T went to %s", message, to)
	}
	script.sent <- message
}

func (script *script) Listen(receive func(messages.Message)) (messages.Address, func()) {
	script.answer = receive
	script.listening++
	return callerAddress, func() { script.listening-- }
}

func (script *script) Locate(nip34.Repository) (string, error) {
	if script.missing {
		return "", bare.ErrNoRepository
	}
	return "somewhere", nil
}

func (script *script) expect(want messages.Message) {
	script.Helper()
	if got := <-script.sent; !reflect.DeepEqual(got, want) {
		script.Fatalf("sent %#v, want %#v", got, want)
	}
}

func TestAlign(t *testing.T) {
	settle := messages.Settle{Then: messages.Letter{To: callerAddress, Message: messages.Settled{}}}
	awaitSettling := func(script *script, want messages.Settle) {
		script.Helper()
		outcome := make(chan error, 1)
		go func() { outcome <- script.repositories.Align(script.Context(), project) }()
		script.expect(want)
		if synctest.Wait(); len(outcome) > 0 {
			script.Fatal("Align did not wait")
		}
		script.answer(messages.Settled{})
		if err := <-outcome; err != nil {
			script.Fatal(err)
		}
	}
	play(t, "settles once, and again only a repository whose folder goes missing", func(script *script) {
		awaitSettling(script, settle)
		if err := script.repositories.Align(script.Context(), project); err != nil || len(script.sent) > 0 {
			script.Fatalf("the second request sent %d messages: %v", len(script.sent), err)
		}
		script.missing = true
		awaitSettling(script, messages.Settle{Partial: true, Repositories: []nip34.Repository{project}, Then: settle.Then})
	})
	play(t, "does not count a cancelled wait", func(script *script) {
		ctx, cancel := context.WithCancel(script.Context())
		cancel()
		if err := script.repositories.Align(ctx, project); !errors.Is(err, context.Canceled) {
			script.Fatal(err)
		}
		script.expect(settle)
		awaitSettling(script, settle)
	})
}

type pushOutcome struct {
	report messages.PushReport
	err    error
}

var (
	push        = messages.Push{Caller: callerAddress, Repository: project, Commands: []nip34.Command{{Name: "refs/heads/old"}}}
	permit      = messages.PushPermit{MaxBytes: 7}
	errPanicked = errors.New("panicked")
)

func (script *script) push(ctx context.Context, receive func(messages.PushPermit) (int64, error)) <-chan pushOutcome {
	done := make(chan pushOutcome, 1)
	go func() {
		outcome := pushOutcome{err: errPanicked}
		defer func() { _ = recover(); done <- outcome }()
		outcome.report, outcome.err = script.repositories.Push(ctx, project, push.Commands, receive)
	}()
	script.expect(messages.BeginPush{Push: push})
	return done
}

func (script *script) neverReceive(messages.PushPermit) (int64, error) {
	script.Error("the pack was read")
	return 0, nil
}

func TestPush(t *testing.T) {
	play(t, "that is refused reads nothing", func(script *script) {
		done := script.push(script.Context(), script.neverReceive)
		script.answer(messages.PushReport{Refusal: "no"})
		if outcome := <-done; outcome.report.Refusal != "no" || outcome.err != nil {
			script.Fatal(outcome)
		}
	})
	play(t, "that is received awaits its report", func(script *script) {
		done := script.push(script.Context(), func(permit messages.PushPermit) (int64, error) { return permit.MaxBytes, nil })
		script.answer(permit)
		script.expect(messages.EndPush{Push: push, Received: true, Bytes: 7})
		script.answer(messages.PushReport{Awaited: []nip34.RefName{"refs/heads/next"}})
		if outcome := <-done; len(outcome.report.Awaited) != 1 || outcome.err != nil {
			script.Fatal(outcome)
		}
	})
	for want, receive := range map[error]func(messages.PushPermit) (int64, error){
		bare.ErrBadPack: func(messages.PushPermit) (int64, error) { return 3, bare.ErrBadPack },
		errPanicked:     func(messages.PushPermit) (int64, error) { panic("bug") },
	} {
		play(t, "that fails is still ended", func(script *script) {
			done := script.push(script.Context(), receive)
			script.answer(permit)
			script.expect(messages.EndPush{Push: push})
			if outcome := <-done; !errors.Is(outcome.err, want) {
				script.Fatal(outcome)
			}
		})
	}
}

func TestCancelledPush(t *testing.T) {
	abandon := func(script *script) {
		ctx, cancel := context.WithCancel(script.Context())
		done := script.push(ctx, script.neverReceive)
		cancel()
		if outcome := <-done; !errors.Is(outcome.err, context.Canceled) {
			script.Fatal(outcome)
		}
	}
	play(t, "hands back a late permit", func(script *script) {
		abandon(script)
		script.answer(permit)
		script.expect(messages.EndPush{Push: push})
	})
	play(t, "does not end what was refused", func(script *script) {
		abandon(script)
		script.answer(messages.PushReport{Refusal: "no"})
	})
	play(t, "does not hold up closing", abandon)
}
