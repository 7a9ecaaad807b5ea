package smart

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"strings"
	"testing"
	"time"

	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

func TestGitPushesUpdatesAndDeletes(t *testing.T) {
	node, work := newNode(t), gittest.New(t)
	work.CommitFile("large", noise(3*limits.MiB))
	work.Tag("v1")
	work.Git("branch", "old")
	work.Git("push", "--atomic", "--mirror", node.url)
	node.checkRefs(work.Refs())

	work.CommitFile("large", append(noise(3*limits.MiB), "thin"...))
	work.Git("push", node.url, "main")
	work.Git("commit", "--amend", "-m", "reworded")
	work.Git("push", "--force", node.url, "main")
	work.Git("branch", "-D", "old")
	work.Git("push", node.url, ":old")
	node.checkRefs(work.Refs())
	gittest.Clone(t, node.url).Fsck()
}

func TestANeedlessPackIsNotStored(t *testing.T) {
	node, work := newNode(t), gittest.New(t)
	work.Commit()
	work.CommitFile("large", noise(2*limits.MiB))
	work.Git("push", node.url, "main")
	work.Git("push", "--force", node.url, "main~1:refs/heads/main")
	_, before := node.totals()
	node.follow(policy{maxBytes: 1})
	work.Git("push", node.url, "main")
	node.checkRefs(work.Refs())
	if _, after := node.totals(); after != before || before < 2*limits.MiB {
		t.Errorf("stored %d bytes, then %d", before, after)
	}
}

func TestAShallowPushMustJoinUp(t *testing.T) {
	node, work := newNode(t), gittest.Generate(t, 5)
	shallow := gittest.Clone(t, "file://"+work.Dir, "--depth=1")
	shallow.Commit()
	if _, err := shallow.Try("push", node.url, "main"); err == nil || !strings.Contains(err.Error(), string(work.Resolve("main~1"))) {
		t.Errorf("without the history: got %v", err)
	}
	work.Git("push", node.url, "main")
	shallow.Git("push", node.url, "main")
	node.checkRefs(shallow.Refs())
}

func TestGitPrintsWhyAPushFailed(t *testing.T) {
	node, small, large := newNode(t), gittest.New(t), gittest.New(t)
	small.Commit()
	large.Git("config", "core.compression", "0")
	large.CommitFile("large", noise(12*limits.MiB))
	for _, c := range []struct {
		policy policy
		says   string
	}{
		{policy{refusal: "no state\x1b[2J agrees"}, "remote: no state [2J agrees"},
		{policy{maxBytes: 100}, "remote: the pack is too large: over 100 bytes (the test's limit)"},
		{policy{received: func() error { return errors.New("cannot write " + node.root) }}, "remote: " + internalFailure},
	} {
		node.follow(c.policy)
		for _, work := range []*gittest.WorkingCopy{small, large} {
			if _, err := work.Try("push", node.url, "main"); err == nil ||
				!strings.Contains(err.Error(), c.says) || strings.Contains(err.Error(), "RPC failed") {
				t.Errorf("got %v, want %q", err, c.says)
			}
		}
	}
	node.checkRefs(nip34.Refs{})
}

func TestARefusalDoesNotWaitForThePack(t *testing.T) {
	node := newNode(t)
	node.follow(policy{refusal: "no"})
	for capabilities, want := range map[string]string{
		"report-status side-band-64k": packet("\x03no\n") + "0000",
		"report-status":               packet("ERR no\n"),
	} {
		pack, withheld := io.Pipe()
		commands := strings.NewReader(create(nip34.ObjectID(strings.Repeat("a", 40)), capabilities))
		response := node.open(http.MethodPost, "/git-receive-pack", io.MultiReader(commands, pack))
		got := make([]byte, len(want))
		if _, err := io.ReadFull(response.Body, got); string(got) != want {
			t.Errorf("%s: got %q, %v", capabilities, got, err)
		}
		must(t, errors.Join(withheld.Close(), response.Body.Close()))
	}
}

func TestGitPrintsWhatIsAwaited(t *testing.T) {
	node, work := newNode(t), gittest.New(t)
	work.Commit()
	var awaited []nip34.RefName
	for index := range 12 {
		awaited = append(awaited, nip34.RefName(fmt.Sprint("refs/heads/b", index)))
	}
	node.follow(policy{awaited: awaited})
	push := exec.CommandContext(t.Context(), "git", "push", node.url, "main")
	push.Dir, push.Env = work.Dir, gittest.Environment()
	output, err := push.CombinedOutput()
	for _, want := range []string{"(12)", "refs/heads/b9", "and 2 more"} {
		if err != nil || !strings.Contains(string(output), want) {
			t.Errorf("no %q in %s (%v)", want, output, err)
		}
	}
}

func TestAReportMaySpanPackets(t *testing.T) {
	node, work := newNode(t), gittest.New(t)
	tip := work.Commit()
	work.Git("push", node.url, "main")
	refspecs := []string{"push", node.url}
	for index := range 400 {
		refspecs = append(refspecs, fmt.Sprintf("%s:refs/heads/%0200d", tip, index))
	}
	work.Git(refspecs...)
	if got := gittest.LsRemote(t, node.url); len(got.Tips) != 401 {
		t.Errorf("got %d refs", len(got.Tips))
	}
}

func TestReportsFollowTheCapabilities(t *testing.T) {
	node, work := newNode(t), gittest.New(t)
	tip := work.Commit()
	status := packet("unpack ok\n") + packet("ok refs/heads/main\n") + "0000"
	for capabilities, want := range map[string]string{
		"": "", "report-status": status, "side-band-64k": "0000", "report-status side-band-64k": packet("\x01"+status) + "0000",
	} {
		body := zipped(create(tip, capabilities) + string(work.Pack("main")))
		if got := node.ask(http.MethodPost, "/git-receive-pack", body, "Content-Encoding", "gzip"); got.body != want {
			t.Errorf("%q: got %v", capabilities, got)
		}
	}
	node.checkRefs(work.Refs())
}

func TestKeepAlivesFlowWhileTheHostWorks(t *testing.T) {
	node := newNode(t, func(server *Server, _ *http.Server) { server.keepAliveInterval = time.Millisecond })
	work, heard := gittest.New(t), make(chan struct{})
	tip := work.Commit()
	node.follow(policy{received: func() error { <-heard; return nil }})
	body := strings.NewReader(create(tip, "report-status side-band-64k") + string(work.Pack("main")))
	response := node.open(http.MethodPost, "/git-receive-pack", body)
	defer response.Body.Close()
	close(heard)
	got, err := io.ReadAll(response.Body)
	if !strings.HasPrefix(string(got), "0005\x01") || !strings.HasSuffix(string(got), "ok refs/heads/main\n00000000") {
		t.Errorf("got %q, %v", got, err)
	}
	work.Commit()
	work.Git("push", node.url, "main")
	node.checkRefs(work.Refs())
}

func TestMalformedPushesChangeNothing(t *testing.T) {
	node, work := newNode(t), gittest.New(t)
	work.Commit()
	tip := work.Commit()
	id, pack := string(tip), string(work.Pack("main"))
	command := func(target, name string) string { return packet(noObject + " " + target + " " + name) }
	var many, long strings.Builder
	for index := range limits.PushCommands + 1 {
		many.WriteString(command(id, fmt.Sprint("refs/heads/", index)))
	}
	for index := range limits.NegotiationBytes / 1000 {
		long.WriteString(command(id, fmt.Sprintf("refs/heads/%01000d", index)))
	}
	type malformed struct {
		body   string
		status int
		says   string
	}
	check := func(cases ...malformed) {
		t.Helper()
		for _, c := range cases {
			got := node.ask(http.MethodPost, "/git-receive-pack", c.body)
			if got.status != c.status || !strings.Contains(got.body, c.says) || (c.status == http.StatusOK && got.body[4:8] != "ERR ") {
				t.Errorf("%.120q: got %v", c.body, got)
			}
		}
	}
	check(
		malformed{"", 400, "pkt-lines"},
		malformed{"zzzz", 400, "pkt-lines"},
		malformed{"0001", 400, "pkt-lines"},
		malformed{"ffffshort", 400, "pkt-lines"},
		malformed{packet("push-cert\x00report-status") + "0000", 400, "not a command"},
		malformed{packet("shallow --all") + "0000", 400, "object id"},
		malformed{command(id, "refs/heads/main"), 200, "flush packet"},
		malformed{command("--all", "refs/heads/main") + "0000", 200, "object id"},
		malformed{packet("HEAD "+id+" refs/heads/main") + "0000", 200, "object id"},
		malformed{command(id, "refs/heads/../../config") + "0000", 200, "legal ref name"},
		malformed{command(id, "refs/heads/a\nb") + "0000", 200, "legal ref name"},
		malformed{command(id, "HEAD") + "0000", 200, "legal ref name"},
		malformed{command(id, "refs/heads/"+strings.Repeat("x", 60_000)) + "0000", 200, "longer than"},
		malformed{command(id, "refs/heads/a") + command(noObject, "refs/heads/a") + "0000", 200, "twice"},
		malformed{create(tip, "object-format=sha256"), 200, "SHA-1"},
		malformed{many.String() + "0000", 200, "more than"},
		malformed{long.String() + "0000", 200, "is over"},
	)
	if pushes, _ := node.totals(); pushes > 0 {
		t.Error("the host was asked")
	}
	check(
		malformed{create(tip, ""), 200, "damaged"},
		malformed{create(tip, "") + pack[:len(pack)-1], 200, "damaged"},
		malformed{create(tip, "") + string(work.Pack("main", "^main~1")), 200, "incomplete"},
		malformed{create(tip, "") + string(work.Pack("main~1")), 200, "lacks a wanted object: " + id},
		malformed{create(nip34.ObjectID(strings.Repeat("a", 64)), "") + pack, 200, "lacks"},
	)
	node.checkRefs(nip34.Refs{})
	if types, err := node.repositories.Objects(repository, []nip34.ObjectID{tip, work.Resolve("main~1")}); err != nil || len(types) > 0 {
		t.Errorf("kept %v, %v", types, err)
	}
}
