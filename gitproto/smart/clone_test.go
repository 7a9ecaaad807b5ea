package smart

import (
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

func (node *node) cachedPacks() int {
	entries, _ := os.ReadDir(filepath.Join(node.root, "cache"))
	return len(entries)
}

func wanting(id nip34.ObjectID, capabilities string) string {
	return packet("want "+string(id)+capabilities+"\n") + "0000" + packet("done\n")
}

func TestARepeatedCloneNeedsNoGit(t *testing.T) {
	slots := make(slots, 1)
	node, work := newNode(t, func(server *Server, _ *http.Server) { server.fetches.slots = slots }), gittest.Generate(t, 100)
	work.CommitFile("large", noise(3*pieceBytes))
	work.Git("push", "--mirror", node.url)
	cloneEachWay := func() {
		for _, version := range []string{"protocol.version=0", "protocol.version=2"} {
			for option, commits := range map[string]string{"--bare": "101", "--depth=1": "1"} {
				clone := gittest.Clone(t, node.url, "-c", version, option)
				if clone.Fsck(); clone.Git("rev-list", "--count", "HEAD") != commits || clone.Resolve("HEAD") != work.Resolve("main") {
					t.Errorf("%s %s: the wrong history was cloned", version, option)
				}
			}
		}
	}
	cloneEachWay()
	slots <- struct{}{} // Git can no longer run.
	cloneEachWay()
	<-slots

	work.Commit()
	work.Git("push", node.url, "main")
	if left := node.cachedPacks(); left > 0 {
		t.Errorf("%d packs outlived a push", left)
	}
	if gittest.Clone(t, node.url).Resolve("HEAD") != work.Resolve("main") {
		t.Error("the old commit was cloned")
	}
}

func TestACloneIsNotHeldUpByTheOneThatBeganIt(t *testing.T) {
	node := newNode(t, func(server *Server, listener *http.Server) {
		server.fetches.slots = make(slots, 1)
		listener.ConnState = func(connection net.Conn, _ http.ConnState) { _ = connection.(*net.TCPConn).SetWriteBuffer(4096) }
	})
	work := gittest.New(t)
	request := wanting(work.CommitFile("large", noise(limits.MiB)), "")
	work.Git("push", node.url, "main")
	stalled := node.post("/git-upload-pack", request, len(request))
	_, err := io.ReadFull(stalled, make([]byte, 1))
	must(t, err)
	if got := node.ask(http.MethodPost, "/git-upload-pack", request); got.body != node.gitSays("", request) || node.cachedPacks() != 1 {
		t.Errorf("got %d bytes, and %d packs are cached", len(got.body), node.cachedPacks())
	}
}

func TestACachedPackGoesWithItsObjects(t *testing.T) {
	node, work := newNode(t), gittest.New(t)
	kept, secret := work.Commit(), work.Commit()
	node.take(work.Pack("main"))
	must(t, node.repositories.SetRefs(repository, nip34.Refs{Head: nip34.DefaultHead, Tips: map[nip34.RefName]nip34.ObjectID{nip34.DefaultHead: kept}}))
	check := func(id nip34.ObjectID, says string, cached int) {
		t.Helper()
		for range 2 {
			if got := node.ask(http.MethodPost, "/git-upload-pack", wanting(id, "")); !strings.Contains(got.body, says) || node.cachedPacks() != cached {
				t.Errorf("got %.80q, and %d packs are cached", got.body, node.cachedPacks())
			}
		}
	}
	check(secret, "PACK", 1)
	done, err := node.repositories.Prune(repository, nil)
	if must(t, err); !done || node.cachedPacks() > 0 {
		t.Errorf("pruned: %v, and %d packs are cached", done, node.cachedPacks())
	}
	check(secret, "not our ref", 0)
	check(kept, "PACK", 1)
	must(t, node.repositories.Remove(repository))
	if node.cachedPacks() > 0 {
		t.Error("a pack outlived its repository")
	}
	must(t, node.repositories.Create(repository))
	check(kept, "not our ref", 0)
}

func TestOnlyTheClientsVersionIsLeftOutOfTheKey(t *testing.T) {
	id := nip34.ObjectID(strings.Repeat("a", 40))
	v2 := func(agent string, arguments ...string) string {
		return packet("command=fetch") + packet("agent="+agent) + "0001" + packet("want "+string(id)) + strings.Join(arguments, "") + packet("done") + "0000"
	}
	seen := map[[32]byte]string{}
	for _, alike := range []struct {
		v2       bool
		requests []string
	}{
		{false, []string{wanting(id, " ofs-delta agent=git/2.39"), wanting(id, " ofs-delta agent=git/2.50-Linux")}},
		{false, []string{wanting(id, " thin-pack agent=git/2.39")}},
		{true, []string{wanting(id, " thin-pack agent=git/2.39")}},
		{true, []string{v2("git/2.39"), v2("other")}},
		{true, []string{v2("other", packet("deepen 1"))}},
		{true, []string{v2("other", packet("deepen-not agent=a"))}},
		{true, []string{v2("other", packet("deepen-not agent=b"))}},
	} {
		for i, request := range alike.requests {
			key, isClone := cloneKey(strings.NewReader(request), alike.v2)
			if earlier, known := seen[key]; !isClone || known != (i > 0) || (known && earlier != alike.requests[0]) {
				t.Errorf("%q: a clone: %v, keyed as %q", request, isClone, earlier)
			}
			seen[key] = alike.requests[0]
		}
	}
	for _, request := range []string{v2("git", packet("have "+string(id))), v2("git") + "00", v2("git") + "0002", lsRefs()} {
		if _, isClone := cloneKey(strings.NewReader(request), true); isClone {
			t.Errorf("%q is taken for a clone", request)
		}
	}
}
