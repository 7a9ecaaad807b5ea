package repo_test

import (
	"fmt"
	"testing"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// redirect ends the fetch at a slow domain by naming another URL.
func (b *bench) redirect(domain nip34.Domain, to nip34.SourceURL) {
	fetched := b.deliver(domain)
	fetched.Result.MovedTo = to
	b.tell(fetched)
}

func TestARedirectWaitsItsTurnAtTheOtherDomain(t *testing.T) {
	b := newHosted(t, clones("slow/r"))
	b.full["third"], b.has["third/r"] = true, []string{"B"}
	b.sync(state("alice", 1, "main=B"))
	b.wait(time.Second)
	b.redirect("slow", "https://third/r")
	b.wait(time.Hour - time.Second) // a first turn is awaited past the usual expiry
	b.tell(messages.Turn{Domain: "third"})
	b.asked("500ms slow/r B", "1s wait at third", "1h0m0s third/r B")
	b.shows("alice", "main=B")
}

func TestAChainOfRedirectsIsBounded(t *testing.T) {
	b := newHosted(t, clones("slow0/r"))
	b.sync(state("alice", 1, "main=B"))
	b.wait(syncDelay)
	var want []string
	for hop := range limits.FetchRedirects + 1 {
		want = append(want, fmt.Sprintf("500ms slow%d/r B", hop%2))
		b.redirect(nip34.Domain(fmt.Sprint("slow", hop%2)), nip34.SourceURL(fmt.Sprintf("https://slow%d/r", (hop+1)%2)))
	}
	b.wait(20 * time.Second)
	b.asked(append(want, "20.5s slow0/r B")...)
}

func TestRedirectsShareOnePatience(t *testing.T) {
	b := newHosted(t, clones("slow/r", "two/r"))
	b.sync(state("alice", 1, "main=B"))
	b.wait(5 * time.Second)
	b.redirect("slow", "https://slower/r")
	b.wait(10 * time.Second)
	b.asked("500ms slow/r B", "5s slower/r B", "5.5s two/r B")
}

func TestARedirectToThisNodeIsNotFollowed(t *testing.T) {
	b := newHosted(t, clones("slow/r"))
	b.sync(state("alice", 1, "main=B"))
	b.wait(time.Second)
	b.redirect("slow", nip34.SourceURL(b.settings.Site.CloneURL(nip34.Repository{Identifier: identifier})))
	b.asked("500ms slow/r B")
}
