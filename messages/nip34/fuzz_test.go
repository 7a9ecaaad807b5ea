package nip34_test

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

var (
	// illegalRef is the list of rules in git-check-ref-format(1), in its order.
	illegalRef = regexp.MustCompile(`/\.|\.lock(/|$)|\.\.|[\x00-\x20\x7f~^:]|[?*[]|/$|//|\.$|@\{|\\`)
	objectID   = regexp.MustCompile(`^([0-9a-f]{40}|[0-9a-f]{64})$`)
	// Seeds use these, since a fuzzer would never hit on a key or a checksum.
	shorthand = strings.NewReplacer("$1", one, "$2", two, "$A", wire.PubKey{'A'}.String(), "$B", wire.PubKey{'B'}.String(),
		"$C", wire.PubKey{'C'}.String(), "$N", wire.PubKey{'A'}.Npub())
)

// FuzzTags reads the same tags, one to a line, as each kind of git's events.
func FuzzTags(f *testing.F) {
	f.Add("d|tool\nHEAD|ref: refs/heads/a\nrefs/heads/a|$1\nrefs/heads/b/c|$2\nrefs/tags/v1|$2\nrefs/tags/v1^{}|$1")
	f.Add("d|tool\nrefs/heads/a|$1\nrefs/heads/a/b.lock|$2\nrefs/heads/@{|$1")
	f.Add("d|tool\nM|$A\nm|$B|10|20|30\no|$C|defer\nmaintainers|$C\nclone|https://a.test/$N/tool.git|http://b.test/x\nrelays|wss://a.test")
	f.Add("c|$1\na|30617:$B:tool\nA|30617:$C:x:y\nclone|https://a.test/base/prs/$N/tool.git")
	f.Fuzz(func(t *testing.T, text string) {
		event := func(kind wire.Kind, author byte) *wire.Event {
			event := eventOf(kind, strings.Split(shorthand.Replace(text), "\n")...)
			event.Author = wire.PubKey{author}
			return event
		}
		checkState(t, event(wire.KindState, 'A'))
		checkPullRequest(t, event(wire.KindPullRequest, 'A'))
		all := nip34.Announcements{}
		for _, author := range []byte("ABC") {
			announcement, err := nip34.ParseAnnouncement(event(wire.KindAnnouncement, author))
			if err != nil {
				return
			}
			all[wire.PubKey{author}] = announcement
			equal(t, "routed to", nip34.Identifiers(announcement.Event), []nip34.Identifier{announcement.Repository.Identifier})
			equal(t, "keeps its own services", announcement.KeepsServices(announcement), true)
		}
		maintainers := all.Maintainers(wire.PubKey{'A'})
		for i, key := range maintainers {
			earlier := maintainers[:i]
			invited := slices.ContainsFunc(earlier, func(other wire.PubKey) bool { return all[other].Invites(key) })
			accepted := all[key] != nil && invited && slices.ContainsFunc(earlier, all[key].Invites)
			if slices.Contains(earlier, key) || (i > 0 && !accepted) {
				t.Errorf("%s maintains without an accepted invitation", key)
			}
		}
	})
}

func checkState(t *testing.T, event *wire.Event) {
	for _, tag := range event.Tags {
		_, err := nip34.ParseRefName(tag[0])
		equal(t, tag[0]+" is legal", err == nil, strings.HasPrefix(tag[0], "refs/") && !illegalRef.MatchString(tag[0]) && len(tag[0]) <= limits.RefNameBytes)
	}
	state, err := nip34.ParseState(event)
	if err != nil {
		return
	}
	written := eventOf(wire.KindState, "d|tool")
	if head := state.Refs.Head; head != "" {
		equal(t, "HEAD is a legal branch", head.Branch() && !illegalRef.MatchString(string(head)), true)
		written.Tags = append(written.Tags, []string{"HEAD", "ref: " + string(head)})
	}
	names := state.Refs.Names()
	for name, tip := range state.Refs.Tips {
		if !name.Stated() || illegalRef.MatchString(string(name)) || !objectID.MatchString(string(tip)) || slices.ContainsFunc(names, name.Clashes) {
			t.Errorf("git cannot hold %q at %q", name, tip)
		}
		written.Tags = append(written.Tags, []string{string(name), string(tip)})
	}
	if again, err := nip34.ParseState(written); err != nil || !again.Refs.Equal(state.Refs) {
		t.Errorf("%v came back as %v, %v", state.Refs, again, err)
	}
}

func checkPullRequest(t *testing.T, event *wire.Event) {
	pull, err := nip34.ParsePullRequest(event)
	if err != nil {
		return
	}
	equal(t, "the commit is an id", objectID.MatchString(string(pull.Commit)), true)
	routedTo := nip34.Identifiers(event)
	for _, repository := range slices.Concat(pull.Repositories, pull.NamedHomes()) {
		if !slices.Contains(routedTo, repository.Identifier) || (repository.PullRequests && repository.Owner != event.Author) {
			t.Errorf("it bears on %s, and goes to %q", repository, routedTo)
		}
	}
}

// FuzzURL holds each canonical form to being its own, since limits are counted by it.
func FuzzURL(f *testing.F) {
	for _, seed := range []string{
		"HTTPS://user:word@Git.Example.:443/a%2Fb/é.git/#x", "http://[::FFFF:10.0.0.1]:80/", "wss://[fe80::1%25eth0]:8/a?b", "ws://a.test:/",
		"localhost:7334/base/", "/prs/$N/a%20b.git/info/refs", "/base/$N/..%2F...git", " http://a.test/$N/tool.git ",
		":::8", "ws://a..", "wss://a.test:0443", "http://a/" + strings.Repeat("é", 1000),
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		text = shorthand.Replace(text)
		if source, ok := nip34.ParseSourceURL(text); ok {
			again, _ := nip34.ParseSourceURL(string(source))
			equal(t, "the source again", again, source)
			checkBare(t, string(source))
			equal(t, "has a domain", source.Domain() != "", true)
		}
		if relay, ok := nip34.ParseRelayURL(text); ok {
			again, _ := nip34.ParseRelayURL(string(relay))
			equal(t, "the relay again", again, relay)
			checkBare(t, string(relay))
		}
		if site, err := nip34.ParseSite(text); err == nil {
			again, _ := nip34.ParseSite(site.URL())
			equal(t, "the site again", again, site)
			equal(t, "knows its relay", site.IsRelay(site.RelayURL()), true)
		}
		if repository, rest, ok := nip34.FindPath(text); ok {
			equal(t, "the rest is a path at the end", strings.HasSuffix(text, rest) && (rest == "" || rest[0] == '/'), true)
			checkPath(t, repository)
		}
		if text != "" {
			checkPath(t, nip34.Repository{Owner: wire.PubKey{1}, Identifier: nip34.Identifier(text), PullRequests: len(text)%2 == 0})
		}
	})
}

func checkBare(t *testing.T, canonical string) {
	if parsed, err := url.Parse(canonical); err != nil || parsed.User != nil || strings.ContainsAny(canonical, "?# \r\n") ||
		strings.HasSuffix(canonical, "/") || (len(parsed.Port()) > 1 && parsed.Port()[0] == '0') {
		t.Errorf("%q is more than a host and a path (%v)", canonical, err)
	}
}

// checkPath sends a repository's URL through net/url, as a client and the server do.
func checkPath(t *testing.T, repository nip34.Repository) {
	parsed, err := url.Parse("https://a.test" + repository.Path() + "/info/refs")
	if err != nil {
		t.Fatal(err)
	}
	if again, rest, _ := nip34.ParsePath(parsed.JoinPath().EscapedPath()); again != repository || rest != "/info/refs" {
		t.Errorf("%s came back as %s and %q", repository, again, rest)
	}
}
