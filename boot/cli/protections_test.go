package cli

import (
	"bytes"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/config"
	"graspd/boot/server"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
	"graspd/storage"
)

// serveOnce starts the stopped node with only these flags, stops it again, and returns its log.
func (node *keptNode) serveOnce(use func(*server.Server), flags ...string) (string, error) {
	node.t.Helper()
	command := serveCommand("test")
	node.must(command.ParseFlags(append(flags, "--data-dir", node.settings.DataDir, "--bind-address=127.0.0.1:0")))
	settings, _, err := config.Load(command.Flags(), nil)
	node.must(err)
	var log bytes.Buffer
	started, err := server.Start(node.ctx, settings, "test", slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelWarn})))
	if err != nil {
		return log.String(), err
	}
	if use != nil {
		use(started)
	}
	node.must(started.Close())
	return log.String(), nil
}

func (node *keptNode) serves(flags ...string) (log string) {
	node.t.Helper()
	log, err := node.serveOnce(nil, flags...)
	node.must(err)
	return log
}

func (node *keptNode) refusesToBePublic() {
	node.t.Helper()
	if _, err := node.serveOnce(nil); err == nil || !strings.Contains(err.Error(), "--private-mode=false") {
		node.t.Fatalf("a start with no settings gave %v", err)
	}
}

func (node *keptNode) privateFlags() []string {
	return []string{"--private-mode=true", "--private-members=" + node.owner.Public().Npub()}
}

func (node *keptNode) statusOf(url string) int {
	node.t.Helper()
	response, err := http.Get(url)
	node.must(err)
	defer response.Body.Close()
	return response.StatusCode
}

// editStore writes rows as no command of this release would.
func (node *keptNode) editStore(write stored.Write) {
	node.t.Helper()
	store, err := storage.Open(node.settings.EventsDir(), slog.New(slog.DiscardHandler))
	node.must(err)
	_, errs := store.Update([]stored.Write{write})
	node.must(errs[0])
	node.must(store.Close())
}

// tagAsPrivate replaces the announcement that a stopped node serves.
func (node *keptNode) tagAsPrivate(identifier string) {
	node.t.Helper()
	tagged := node.sign(wire.KindAnnouncement, "", nostr.Tag{"d", identifier}, nostr.Tag{"private", "true"},
		nostr.Tag{"clone", node.url(identifier)}, nostr.Tag{"relays", node.server.Site().RelayURL()})
	node.editStore(func(txn stored.Txn) error {
		versions, err := txn.Versions(node.repository(identifier).Address())
		node.must(err)
		node.must(txn.Remove(versions[0].Event.ID))
		return txn.Put(stored.Record{Event: tagged, Status: stored.Served, Hosted: true})
	})
}

func TestNoCommandMakesAPrivateNodeForgetThatItWas(t *testing.T) {
	node, dir := newKeptNode(t), t.TempDir()
	node.host("project", 100)
	node.must(node.server.Close())
	flags := append(node.privateFlags(), "--repository-blacklist=spam", "--holding-retention-secs=31536000")
	node.serves(flags...)
	node.refusesToBePublic()
	for _, args := range [][]string{
		{"check", "--repair"}, {"policy", "ban", "repository", "junk"}, {"import", os.DevNull}, {"export", "--private-mode=false"}, {"backup", dir},
	} {
		node.succeeds(args...)
	}
	node.refusesToBePublic()

	copied := node.elsewhere()
	copied.expect(0, []string{"restore", dir}, append(flags, "will not start public")...)
	copied.refusesToBePublic()
	if log := copied.serves(flags...); strings.Contains(log, "no longer set") {
		t.Errorf("with its settings it logged %s", log)
	}
	_, err := copied.serveOnce(func(public *server.Server) {
		if status := copied.statusOf(public.Site().CloneURL(node.repository("project")) + "/info/refs?service=git-upload-pack"); status != http.StatusOK {
			t.Errorf("once made public, it answered %d", status)
		}
	}, "--private-mode=false")
	copied.must(err)
	if log := copied.serves(); !strings.Contains(log, "--repository-blacklist=spam") || strings.Contains(log, "private") {
		t.Errorf("a later start logged %s", log)
	}
}

// The first release kept its settings only as entries of the policy.
func TestDataThatHasOnlyItsPolicyIsKnownToBePrivate(t *testing.T) {
	node, dir := newKeptNode(t).elsewhere(), t.TempDir()
	node.succeeds("import", os.DevNull)
	node.editStore(func(txn stored.Txn) error {
		for _, item := range []policy.Item{policy.InMode(policy.PrivateMode), policy.Member(node.owner.Public())} {
			node.must(txn.Amend(policy.Amendment{Entry: policy.Entry{Item: item, Source: policy.Configured}}))
		}
		return nil
	})
	node.succeeds("backup", dir)
	node.refusesToBePublic()
	copied := node.elsewhere()
	copied.expect(0, []string{"restore", dir}, append(node.privateFlags(), "Check the others yourself")...)
	copied.refusesToBePublic()
}

func TestOnlyTheFirstStartOnDataWithoutARecordSaysWhatIsUnknown(t *testing.T) {
	const warning = "check the other protective settings yourself"
	source := newKeptNode(t)
	if log := source.elsewhere().serves(); strings.Contains(log, warning) {
		t.Errorf("a new node logged %s", log)
	}
	old := source.elsewhere()
	old.succeeds("import", os.DevNull)
	old.editStore(func(txn stored.Txn) error {
		return txn.Put(stored.Record{Event: source.sign(wire.KindAnnouncement, "", nostr.Tag{"d", "tool"}), Status: stored.Served, Hosted: true})
	})
	for start, want := range []int{1, 0} {
		if log := old.serves(); strings.Count(log, warning) != want {
			t.Errorf("start %d logged %s", start, log)
		}
	}
}

func TestAPrivateNodeIsNotPublishedByExportAndImport(t *testing.T) {
	node, events := newKeptNode(t), filepath.Join(t.TempDir(), "events.jsonl")
	node.host("project", 100)
	node.must(node.server.Close())
	node.serves(node.privateFlags()...)
	var exported, said bytes.Buffer
	if run(node.ctx, "test", []string{"export", "--data-dir", node.settings.DataDir}, &exported, &said) != 0 || !strings.Contains(said.String(), "is private") {
		t.Fatalf("export said %s", &said)
	}
	node.must(os.WriteFile(events, exported.Bytes(), 0o600))
	move := []string{"import", events, "--git-dir", node.settings.GitDir(), "--domain", node.server.Site().URL()}

	fresh := node.elsewhere()
	fresh.expect(0, move, "2 served")
	fresh.refusesToBePublic()
	fresh.serves(node.privateFlags()...)

	public := node.elsewhere()
	public.settings.Node.Site = node.server.Site()
	running, err := server.Start(node.ctx, public.settings, "test", slog.New(slog.DiscardHandler))
	node.must(err)
	defer running.Close()
	public.refuses("this node is public", move...)
	public.expect(0, append(move, "--private-mode=false"), "2 served")
}

// The first release left no marker in a private node's git folder.
func TestAnUnmarkedGitFolderIsKnownToBePrivateByItsEventStore(t *testing.T) {
	node := newKeptNode(t)
	node.host("project", 100)
	move := []string{"import", "--git-dir", node.settings.GitDir(), "--domain", node.server.Site().URL()}
	node.elsewhere().expect(0, move, "cannot tell whether", "in use")

	node.must(node.server.Close())
	public := node.elsewhere()
	if output, _ := public.command(move...); strings.Contains(output, "private") {
		t.Errorf("of a public node's folder, import said %s", output)
	}
	public.serves()

	node.serves(node.privateFlags()...)
	node.must(os.Remove(filepath.Join(node.settings.GitDir(), "GRASPD-PRIVATE")))
	fresh := node.elsewhere()
	fresh.expect(0, move, "a private node's repositories")
	fresh.refusesToBePublic()

	node.must(os.RemoveAll(node.settings.EventsDir()))
	node.elsewhere().expect(0, move, "cannot tell whether", "not beside it")
}

func TestAnImportSaysHowToTakeAnnouncementsTaggedAsPrivate(t *testing.T) {
	node, events := newKeptNode(t), filepath.Join(t.TempDir(), "events.jsonl")
	node.host("project", 100)
	node.must(node.server.Close())
	node.serves(node.privateFlags()...)
	node.tagAsPrivate("project")
	var exported, said bytes.Buffer
	if run(node.ctx, "test", []string{"export", "--data-dir", node.settings.DataDir}, &exported, &said) != 0 {
		t.Fatalf("export said %s", &said)
	}
	node.must(os.WriteFile(events, exported.Bytes(), 0o600))
	move := []string{"import", events, "--git-dir", node.settings.GitDir(), "--domain", node.server.Site().URL()}

	fresh := node.elsewhere()
	fresh.expect(1, move, "2 refused", "repeat this command with --private-mode and --private-members")
	fresh.expect(0, append(move, node.privateFlags()...), "2 served")
}

func TestAForgottenRetentionStillCoversWhatIsRemoved(t *testing.T) {
	node := newKeptNode(t)
	node.host("offline", 100)
	node.host("online", 100)
	node.must(node.server.Close())
	node.serves("--holding-retention-secs=31536000")
	node.succeeds("policy", "ban", "repository", "offline")
	if log := node.serves("--repository-blacklist=online"); !strings.Contains(log, "--holding-retention-secs=31536000") {
		t.Errorf("it logged %s", log)
	}
	node.editStore(func(txn stored.Txn) error {
		for _, identifier := range []string{"offline", "online"} {
			departure, err := txn.Departure(node.repository(identifier))
			if err != nil || time.Until(departure.EraseAt) < 364*24*time.Hour {
				t.Errorf("%s is kept until %v: %v", identifier, departure.EraseAt, err)
			}
		}
		return nil
	})
}

func TestMetricsCanBeTurnedOff(t *testing.T) {
	node := newKeptNode(t).elsewhere()
	_, err := node.serveOnce(func(started *server.Server) {
		if status := node.statusOf(started.Site().URL() + "/metrics"); status != http.StatusNotFound {
			t.Errorf("/metrics answered %d", status)
		}
	}, "--metrics-enabled=false")
	node.must(err)
}

// logLines hands each record to a test that waits for one.
type logLines chan string

func (lines logLines) Write(line []byte) (int, error) {
	select {
	case lines <- string(line):
	default:
	}
	return len(line), nil
}

func TestAnAnnouncementTaggedAsPrivateIsNamedWithItsRemedy(t *testing.T) {
	const identifier = "it's secret"
	node := newKeptNode(t)
	node.host(identifier, 100)
	node.host("open", 100)
	node.must(node.server.Close())
	node.tagAsPrivate(identifier)
	node.expect(0, []string{"check"}, "it%27s%20secret is announced as private", "0 faults")

	lines := make(logLines, 100)
	running, err := server.Start(node.ctx, node.settings, "test", slog.New(slog.NewTextHandler(lines, nil)))
	node.must(err)
	defer running.Close()
	var remedy string
	for remedy == "" {
		select {
		case line := <-lines:
			_, remedy, _ = strings.Cut(strings.TrimRight(line, "\"\n"), "run: graspd ")
		case <-node.ctx.Done():
			t.Fatal("no warning came")
		}
	}
	node.succeeds(strings.Fields(remedy)...)
	if output, _ := node.command("check"); strings.Contains(output, "private") {
		t.Errorf("after %s, check said %s", remedy, output)
	}
}
