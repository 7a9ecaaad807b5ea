package nip34_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"
	"unsafe"
	"weak"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestReadingASite(t *testing.T) {
	for text, want := range map[string]string{
		"Node.Test":             "https://node.test",
		"node.test:443/grasp/":  "https://node.test/grasp",
		"node.test:80":          "http://node.test",
		"node.test:8443":        "https://node.test:8443",
		"ws://node.test":        "http://node.test",
		"https://localhost":     "https://localhost",
		"localhost:7334":        "http://localhost:7334",
		"192.168.1.2":           "http://192.168.1.2",
		"[0:0:0:0:0:0:0:1]:733": "http://[::1]:733",
	} {
		site, err := nip34.ParseSite(text)
		equal(t, text, err, nil)
		equal(t, text, site.URL(), want)
		equal(t, text+" knows its own URLs", site.IsRelay(site.RelayURL()) && site.IsClone(site.CloneURL(nip34.Repository{Identifier: "x"})), true)
	}
	for _, text := range []string{"", ":7334", "node.test:65536", "ftp://node.test", "me@node.test", "node.test?x", "node.test#x", "a b"} {
		_, err := nip34.ParseSite(text)
		fails(t, err, "not a host name")
	}
}

func TestASiteIsNamedByItsHostPortAndBasePath(t *testing.T) {
	for _, test := range []struct {
		site, afterScheme string
		want              bool
	}{
		{"node.test", "://node.test", true},
		{"node.test", "s://NODE.test.:443//", true},
		{"node.test", "://node.test:80", true},
		{"node.test", "://node.test:443", false},
		{"node.test", "s://node.test:8443", false},
		{"node.test", "s://node.test.other", false},
		{"node.test", "s://sub.node.test", false},
		{"node.test", "s://node.test@other", false},
		{"node.test", "s://other/node.test", false},
		{"node.test", "s://node.test/grasp", false},
		{"node.test/grasp", "s://node.test/grasp/", true},
		{"node.test/grasp", "s://node.test/Grasp", false},
		{"node.test/grasp", "s://node.test/grasper", false},
		{"node.test/grasp", "s://node.test", false},
		{"127.0.0.1:7334", "://127.0.0.1:7334", true},
		{"127.0.0.1:7334", "://127.0.0.1:73340", false},
	} {
		site, _ := nip34.ParseSite(test.site)
		relay, clone := "ws"+test.afterScheme, "http"+test.afterScheme+"/npub1x/tool.git"
		equal(t, relay+" for "+test.site, site.IsRelay(relay), test.want)
		equal(t, clone+" for "+test.site, site.IsClone(clone), test.want)
		equal(t, "the wrong scheme", site.IsClone(relay) || site.IsRelay("http"+test.afterScheme), false)
	}
}

func TestAnyIdentifierSurvivesItsPath(t *testing.T) {
	for _, identifier := range []nip34.Identifier{"tool", "a b+c", "a/b", "..", "x.git", "%2F", "?#", "é🦊", "\x00\n", "/npub1"} {
		want := nip34.Repository{Owner: wire.PubKey{1}, Identifier: identifier}
		for _, tail := range []string{"", "/info/refs"} {
			got, rest, ok := nip34.ParsePath(want.Path() + tail)
			equal(t, want.Path()+tail, fmt.Sprint(got, rest, ok), fmt.Sprint(want, tail, true))
		}
	}
	owner := "/" + wire.PubKey{1}.Npub()
	for _, path := range []string{"", "/", owner, owner + "/tool", owner + "/.git", owner + "/%zz.git", owner + "/a/b.git", "/npub1x/tool.git"} {
		_, _, ok := nip34.ParsePath(path)
		equal(t, path, ok, false)
	}
}

func TestAnIdentifierKeepsNoRequestInMemory(t *testing.T) {
	path := nip34.Repository{Identifier: "tool"}.Path() + "/" + strings.Repeat("x", 1000)
	request := weak.Make(unsafe.StringData(path))
	repository, _, _ := nip34.ParsePath(path)
	runtime.GC()
	equal(t, "that the path is freed", request.Value() == nil, true)
	equal(t, "the identifier", repository.Identifier, "tool")
}

func TestSourcesAreCanonicalHTTPURLs(t *testing.T) {
	for text, want := range map[string]string{
		" HTTPS://me:secret@Host.:443/A%2Fb.git/#x": "https://host/A%2Fb.git at host",
		"http://host:8080/a b":                      "http://host:8080/a%20b at host",
		"http://[::FFFF:1.2.3.4]/r":                 "http://1.2.3.4/r at 1.2.3.4",
		"http://[::1]/r":                            "http://[::1]/r at ::1",
	} {
		source, _ := nip34.ParseSourceURL(text)
		equal(t, text, fmt.Sprint(source, " at ", source.Domain()), want)
	}
	for _, text := range []string{
		"", "git@host:r", "ssh://host/r", "file:///r", "ext::sh", "-x", "https:///r", "https://host/r?x", "https://host/\n/r",
		"https://host/" + strings.Repeat("r", limits.SourceURLBytes),
	} {
		_, ok := nip34.ParseSourceURL(text)
		equal(t, text, ok, false)
	}
}

func TestAnEventsSourcesAreDistinctAndLimited(t *testing.T) {
	tags, want := []string{"d|tool"}, make([]nip34.SourceURL, limits.SourcesPerEvent+1)
	for i := range want {
		want[i] = nip34.SourceURL(fmt.Sprint("https://host/", i))
		tags = append(tags, fmt.Sprintf("clone|%s|ssh://host|%[1]s/", want[i]))
	}
	announcement, _ := nip34.ParseAnnouncement(eventOf(wire.KindAnnouncement, tags...))
	equal(t, "sources", announcement.Sources, want[:limits.SourcesPerEvent])
}
