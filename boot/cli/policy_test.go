package cli

import (
	"strings"
	"syscall"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/wire"
)

func TestPolicyAndPurgeWorkOnAStoppedNode(t *testing.T) {
	home, work, npub := t.TempDir(), gittest.Generate(t, 3), wire.PubKey{1}.Npub()
	expect := func(status int, line string, words ...string) {
		t.Helper()
		command := graspd(t, home, strings.Fields(line)...)
		out, _ := command.CombinedOutput()
		t.Logf("%s\n%s", line, out)
		for _, each := range words {
			if command.ProcessState.ExitCode() != status || !strings.Contains(strings.Join(strings.Fields(string(out)), " "), each) {
				t.Fatalf("got %v, want %d and …%s…", command.ProcessState, status, each)
			}
		}
	}
	expect(1, "policy list", "no node's data")
	server, url := startServing(t, home)
	out, err := graspd(t, home, "publish", work.Dir, "--to", url).Output()
	if err != nil {
		t.Fatal(err)
	}
	repository := strings.TrimSpace(string(out))
	expect(0, "policy ban "+repository+" --reason a\x1b[2J\u202eb", "Banned the repository npub1")
	if err := server.Process.Signal(syscall.SIGTERM); err != nil || server.Wait() != nil {
		t.Fatalf("the node did not stop: %v", err)
	}

	expect(0, "policy quota owner-bytes 5GiB --owner "+npub, "is now 5 GiB")
	expect(0, "policy quota free-bytes 0", "is now unbounded", "--min-free-bytes")
	expect(0, "policy quota free-bytes reset", "is now 128 MiB")
	expect(0, "policy list", "banned-repository npub1", " live ", `a\x1b[2J\u202eb`, "owner-bytes/"+npub+" = 5 GiB", "configured --min-free-bytes", "TO BE ERASED")
	expect(0, "policy list --json", `"a\u001b[2J\u202eb"`, `"erase_at"`)
	expect(0, "policy unban "+repository+" --json", `"changed": true`)
	expect(0, "policy unban "+repository, "There was no ban")
	expect(1, "policy quota owner-bytes 1 --owner=", "empty")
	expect(1, "policy quota node-bytes 1 --owner "+npub, "the same for everyone")
	expect(1, "policy bann "+npub, "unknown command")
	expect(1, "purge 192.0.2.0/24", "only one repository, one event or a banned key")
	expect(1, "purge "+wire.PubKey{2}.Npub(), "first run: graspd policy ban")
	expect(1, "purge "+repository, "1 announcement", "nothing was erased", "--yes")
	expect(0, "purge --yes "+repository, "1 state", "Erased.")
	expect(1, "purge --yes "+repository, "has no repository")
}
