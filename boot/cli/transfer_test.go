package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/wire"
)

func TestImportAndExportAsAnOperatorRunsThem(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	expect := func(stdin string, status int, wantOut, wantErr string, args ...string) {
		t.Helper()
		var stdout, stderr strings.Builder
		command := graspd(t, home, args...)
		command.Stdin, command.Stdout, command.Stderr = strings.NewReader(stdin), &stdout, &stderr
		err := command.Run()
		if command.ProcessState.ExitCode() != status || stdout.String() != wantOut || !strings.Contains(stderr.String(), wantErr) {
			t.Fatalf("%v: %v\n%s%s", args, err, &stdout, &stderr)
		}
	}
	secret, _ := wire.NewSecret()
	event, err := secret.Sign(wire.Draft{Kind: wire.KindServerList, CreatedAt: 1, Tags: nostr.Tags{{"g", "wss://example.com"}}})
	if err != nil {
		t.Fatal(err)
	}
	line := string(event.JSON) + "\n"
	if err := os.WriteFile(filepath.Join(home, "a\x1b.jsonl"), []byte(line+"\noops"), 0o600); err != nil {
		t.Fatal(err)
	}

	expect("", 1, "", "no such file", "import", "absent.jsonl")
	expect("", 1, "", "use --git-dir", "import", ".")
	expect("", 1, "", "--git-dir: stat", "import", "--git-dir", "absent")
	expect("", 1, "", "no node's data", "export")
	expect(line, 0, "Events: 1 served, 0 held, 0 duplicate, 0 refused\n", "", "import")
	expect(line, 1, "Events: 0 served, 0 held, 2 duplicate, 1 refused\n", `a\x1b.jsonl:3: invalid:`, "import", "-", "a\x1b.jsonl")
	expect("", 0, "Events: 0 served, 0 held, 0 duplicate, 0 refused\n"+
		"The input was empty. If it should not be, check the command that wrote it.\n", "", "import")
	expect("", 0, line, "", "export")
	expect("", 0, "", "", "export", "--filter", `{"kinds":[1]}`)
	expect("", 1, "", "unknown filter field", "export", "--filter", `{"kind":1}`)
}
