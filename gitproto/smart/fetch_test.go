package smart

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/limits"
)

func TestGitFetchesEveryWay(t *testing.T) {
	node, work := newNode(t), gittest.Generate(t, 120)
	gittest.Clone(t, node.url, "-c", "protocol.version=0")
	gittest.Clone(t, node.url, "-c", "protocol.version=2")
	work.Git("push", "--mirror", node.url)
	node.checkRefs(work.Refs())
	for _, version := range []string{"protocol.version=0", "protocol.version=2"} {
		for _, option := range []string{"--single-branch", "--depth=1", "--shallow-exclude=v1", "--filter=blob:none", "--filter=tree:0"} {
			clone := gittest.Clone(t, node.url, "-c", version, option)
			clone.Fsck()
			if clone.Resolve("HEAD") != work.Resolve("main") {
				t.Errorf("%s %s: the wrong commit is checked out", version, option)
			}
			count := clone.Git("rev-list", "--count", "HEAD")
			missing := strings.Contains(clone.Git("rev-list", "--objects", "--missing=print", "HEAD"), "?")
			shallow := option == "--depth=1" || option == "--shallow-exclude=v1"
			if missing != strings.HasPrefix(option, "--filter") || shallow == (count == "120") {
				t.Errorf("%s %s: %s commits, objects left out: %v", version, option, count, missing)
			}
		}
		other := gittest.Generate(t, 99)
		other.Git("-c", version, "fetch", node.url, string(work.Resolve("main~3")))
		if other.Resolve("FETCH_HEAD") != work.Resolve("main~3") {
			t.Errorf("%s: the wrong commit was fetched", version)
		}
	}
}

func TestAdvertisements(t *testing.T) {
	node, work := newNode(t), gittest.New(t)
	work.Commit()
	const fetching, pushing = "001e# service=git-upload-pack\n0000", "001f# service=git-receive-pack\n0000"
	v0 := []string{"allow-tip-sha1-in-want", "allow-reachable-sha1-in-want", "filter", "shallow"}
	for range 2 {
		for _, c := range []struct {
			service, protocol, start string
			capabilities             []string
		}{
			{"git-upload-pack", "", fetching, v0},
			{"git-upload-pack", "version=22 --x", fetching, v0},
			{"git-upload-pack", "other:version=2", "000eversion 2\n", []string{"ls-refs", "filter", "shallow"}},
			{"git-receive-pack", "version=2", pushing, []string{"report-status", "delete-refs", "side-band-64k", "atomic"}},
		} {
			got := node.ask(http.MethodGet, "/info/refs?service="+c.service, "", "Git-Protocol", c.protocol)
			if !strings.HasPrefix(got.body, c.start) || !strings.Contains(got.header.Get("Cache-Control"), "no-cache") ||
				got.header.Get("Content-Type") != "application/x-"+c.service+"-advertisement" {
				t.Errorf("%s %q: got %v", c.service, c.protocol, got)
			}
			for _, capability := range c.capabilities {
				if !strings.Contains(got.body, capability) {
					t.Errorf("%s %q: no %s in %q", c.service, c.protocol, capability, got.body)
				}
			}
		}
		work.Git("push", node.url, "main")
	}
}

func TestRequestsThatMoveNoObjects(t *testing.T) {
	node := newNode(t)
	const text = "text/plain; charset=utf-8"
	for _, c := range []struct {
		method, rest, body, encoding string
		status                       int
		contentType, says            string
	}{
		{"HEAD", "/info/refs?service=git-upload-pack", "", "", 200, "application/x-git-upload-pack-advertisement", ""},
		{"POST", "/git-upload-pack", "0000", "", 200, "application/x-git-upload-pack-result", ""},
		{"POST", "/git-receive-pack", "0000", "", 200, "application/x-git-receive-pack-result", ""},
		{"POST", "/git-receive-pack", zipped("0000"), "gzip", 200, "application/x-git-receive-pack-result", ""},
		{"GET", "/info/refs", "", "", 403, text, "smart protocol"},
		{"GET", "/info/refs?service=git-upload-archive", "", "", 403, text, "smart protocol"},
		{"GET", "/config", "", "", 404, text, "not found"},
		{"GET", "/git-upload-pack", "", "", 405, text, "POST"},
		{"POST", "/info/refs?service=git-upload-pack", "0000", "", 405, text, "GET"},
		{"POST", "/git-upload-pack", "0000", "br", 415, text, "gzip"},
		{"POST", "/git-upload-pack", "0000", "gzip", 400, text, "gzip"},
		{"POST", "/git-upload-pack", zipped("0000")[:14], "gzip", 400, text, "gzip"},
		{"POST", "/git-upload-pack", "zzzz", "", 400, text, "line length"},
		{"POST", "/git-upload-pack", packet("want --help\n") + "0000", "", 400, text, "object ID"},
		{"POST", "/git-upload-pack", packet("want "+strings.Repeat("a", 40)) + "0000", "", 200, "application/x-git-upload-pack-result", "not our ref"},
		{"POST", "/git-upload-pack", zipped(strings.Repeat("0", limits.NegotiationBytes+1)), "gzip", 413, text, "over"},
	} {
		got := node.ask(c.method, c.rest, c.body, "Content-Encoding", c.encoding)
		if got.status != c.status || got.header.Get("Content-Type") != c.contentType ||
			!strings.Contains(got.body, c.says) || (c.says == "") != (got.body == "") {
			t.Errorf("%s %s %.20q: got %v", c.method, c.rest, c.body, got)
		}
	}
	if pushes, _ := node.totals(); pushes > 0 {
		t.Error("the host was asked")
	}

	must(t, node.repositories.Remove(repository))
	for _, service := range []string{"git-upload-pack", "git-receive-pack"} {
		if got := node.ask(http.MethodGet, "/info/refs?service="+service, "", "Git-Protocol", "version=2"); got.status != http.StatusNotFound {
			t.Errorf("%s of a removed repository: got %v", service, got)
		}
	}
}

func TestALongNegotiationReachesGitWhole(t *testing.T) {
	node, work := newNode(t), gittest.New(t)
	common, tip := work.Commit(), work.Commit()
	work.Git("push", node.url, "main")
	request := []string{packet("want " + string(tip) + " multi_ack_detailed\n"), "0000"}
	for index := range 5000 {
		request = append(request, packet(fmt.Sprintf("have %040x\n", index+1)))
	}
	request = append(request, packet("have "+string(common)+"\n"), packet("done\n"))
	got := node.ask(http.MethodPost, "/git-upload-pack", zipped(strings.Join(request, "")), "Content-Encoding", "gzip")
	// One commit, its tree and its blob.
	if !strings.Contains(got.body, "ACK "+string(common)+"\nPACK\x00\x00\x00\x02\x00\x00\x00\x03") {
		t.Errorf("got %d %.300q", got.status, got.body)
	}
	node.checkNoScratch()
}
