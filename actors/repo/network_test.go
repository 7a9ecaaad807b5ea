package repo_test

import (
	"fmt"
	"slices"
	"strings"

	"graspd/actors/actortest"
	"graspd/messages"
	"graspd/messages/nip34"
)

// network is the domains and their sources. A source answers at once with what
// it has, unless "slow" is in its URL: then the test ends its fetch.
type network struct {
	has     map[string][]string
	full    map[nip34.Domain]bool
	running map[nip34.Domain]messages.Fetch
	// transcript has a line for each thing that domains were asked, but for turns that were given.
	transcript []string
}

func shortURL(source nip34.SourceURL) string { return strings.TrimPrefix(string(source), "https://") }

func (b *bench) atDomain(domain nip34.Domain, message messages.Message) {
	note := func(text string) { b.transcript = append(b.transcript, fmt.Sprint(b.Elapsed(), " ", text)) }
	switch message := message.(type) {
	case messages.AskTurn:
		if b.full[domain] {
			note("wait at " + string(domain))
			b.Tell(messages.Queued{Domain: domain})
		} else {
			b.Tell(messages.Turn{Domain: domain})
		}
	case messages.Pass:
		note("pass at " + string(domain))
	case messages.Withdraw:
		note("withdraw from " + string(domain))
		if fetch, found := b.running[domain]; found {
			delete(b.running, domain)
			b.Tell(messages.Fetched{Source: fetch.Source, Result: messages.FetchResult{Failure: messages.FetchAborted}})
		}
	case messages.Fetch:
		var names []string
		for _, want := range message.Wants {
			names = append(names, nameOf(want.Object))
		}
		slices.Sort(names)
		note(shortURL(message.Source) + " " + strings.Join(names, ","))
		if _, taken := b.running[domain]; taken {
			b.t.Fatalf("two fetches at once from %s", domain)
		}
		if b.running[domain] = message; !strings.Contains(string(message.Source), "slow") {
			b.Tell(b.deliver(domain))
		}
	}
}

// deliver stores what a domain's fetch finds, and returns the news of it.
func (b *bench) deliver(domain nip34.Domain) messages.Fetched {
	fetch := b.running[domain]
	delete(b.running, domain)
	fetched := messages.Fetched{Identifier: identifier, Source: fetch.Source}
	if strings.Contains(string(fetch.Source), "dead") {
		fetched.Result.Failure = messages.FetchUnreachable
	}
	for _, want := range fetch.Wants {
		if name := nameOf(want.Object); slices.Contains(b.has[shortURL(fetch.Source)], name) {
			b.disk.add(fetch.Into, name)
			fetched.Result.Found = append(fetched.Result.Found, want.Object)
		}
	}
	return fetched
}

// asked checks the transcript since the last call.
func (b *bench) asked(lines ...string) {
	b.t.Helper()
	actortest.Equal(b.t, "the hunt", strings.Join(b.transcript, "; "), strings.Join(lines, "; "))
	b.transcript = nil
}
