package domain_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"graspd/actors"
	"graspd/actors/actortest"
	"graspd/actors/domain"
	"graspd/messages"
	"graspd/messages/nip34"
)

// bench is one domain actor and its fetcher.
type bench struct {
	*actortest.Context
	t          testing.TB
	fetches    map[nip34.Identifier]fetch
	transcript []string
}

type fetch struct {
	progress func()
	done     func(messages.FetchResult)
}

func newBench(t testing.TB, concurrent, perMinute int) *bench {
	b := &bench{t: t, fetches: map[nip34.Identifier]fetch{}}
	actor := domain.New("host", actors.DomainLimits{Concurrent: concurrent, PerMinute: perMinute}, b, actortest.Silent)
	b.Context = actortest.New(actor, messages.Domain("host"))
	return b
}

func (b *bench) Start(request messages.Fetch, progress func(), done func(messages.FetchResult)) func() {
	b.fetches[request.Into.Identifier] = fetch{progress, done}
	return func() { b.note("cancel", string(request.Into.Identifier)) }
}

func (b *bench) note(what, identifier string) {
	b.transcript = append(b.transcript, fmt.Sprint(b.Elapsed(), " ", what, " ", identifier))
}

func (b *bench) rest() {
	for letters := b.Take(); len(letters) > 0; letters = b.Take() {
		for _, letter := range letters {
			if letter.To == b.Address {
				b.Tell(letter.Message)
			} else {
				b.note(strings.TrimPrefix(fmt.Sprintf("%T", letter.Message), "messages."), letter.To.Key)
			}
		}
	}
}

func (b *bench) tell(message messages.Message) {
	b.Tell(message)
	b.rest()
}

func (b *bench) wait(span time.Duration) { b.Wait(span, b.rest) }

func (b *bench) ask(identifiers ...nip34.Identifier) {
	for _, identifier := range identifiers {
		b.tell(messages.AskTurn{Identifier: identifier})
	}
}

func (b *bench) start(identifier nip34.Identifier) {
	b.tell(messages.Fetch{Into: nip34.Repository{Identifier: identifier}})
}

func (b *bench) end(identifier nip34.Identifier, result messages.FetchResult) {
	b.fetches[identifier].done(result)
	delete(b.fetches, identifier)
	b.rest()
}

// fetch uses a turn, and is answered at once.
func (b *bench) fetch(identifier nip34.Identifier) {
	b.start(identifier)
	b.end(identifier, messages.FetchResult{})
}

// said checks the transcript since the last call.
func (b *bench) said(lines ...string) {
	b.t.Helper()
	actortest.Equal(b.t, "the transcript", strings.Join(b.transcript, "; "), strings.Join(lines, "; "))
	b.transcript = nil
}
