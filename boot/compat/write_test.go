package compat

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"graspd/boot/report"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

var newFixture = flag.String("fixture", "", "keep what this version writes in testdata/fixtures, under this new name")

const (
	// lifetime is the longest that a setting takes: nearly 32 years.
	lifetime     = 1_000_000_000 * time.Second
	archiveBytes = 100_000
)

// story fills a node, and notes what should be found in it. Each answer that it notes is part of the whole one.
type story struct {
	*node
	contents
}

// TestWriteAFixture throws its fixture away unless it is given a name, so that the story is kept in working order.
func TestWriteAFixture(t *testing.T) {
	t.Parallel()
	folder := t.TempDir()
	story, peer := &story{node: newNode(t)}, newNode(t)
	story.Flags = []string{
		"--domain", domain, "--grasp06-enable", "--link-listen", "127.0.0.1:0", "--link-peers", "peer:owner:" + peer.graspd("link", "key"),
	}
	story.note("the node's key and its link key", "keys", "", story.graspd("link", "key"))
	seconds := strconv.Itoa(int(lifetime.Seconds()))
	lasting := append([]string{"--purgatory-expiry-secs", seconds, "--holding-retention-secs", seconds}, story.Flags...)
	story.start(lasting...)
	story.tell(peer)
	story.note("the policy's registers", "registers", "", "removed=true", "removed=false", peer.graspd("link", "key"))
	story.note("a protective setting that has since been left out", "protections", "holding-retention-secs", seconds)
	story.note("the count of what is stored", "usage", "", " repositories")
	story.withStore(prolong)
	story.withStore(lasts)
	story.graspd(append([]string{"backup", "backup"}, lasting...)...)
	archive := filepath.Join(folder, archiveFile)
	story.run("tar", "-czf", archive, "data", "backup")
	story.complete(archive)

	text, err := json.MarshalIndent(story.contents, "", "  ")
	story.check(err)
	story.check(os.WriteFile(filepath.Join(folder, contentsFile), append(text, '\n'), 0o600))
	if *newFixture != "" {
		story.check(os.CopyFS(filepath.Join(fixtures, *newFixture), os.DirFS(folder))) // which never overwrites
	}
}

func (story *story) note(about, probe, subject string, answer ...string) {
	story.Facts = append(story.Facts, fact{about, probe, subject, answer})
}

func (story *story) noteEvent(about string, event *wire.Event, outcome report.Outcome) {
	story.note(about, "event", event.ID.String(), string(outcome))
}

// complete replaces each noted answer with the whole one, which a copy of the node gives.
func (story *story) complete(archive string) {
	info, err := os.Stat(archive)
	story.check(err)
	if info.Size() > archiveBytes {
		story.Fatalf("the archive has %d bytes", info.Size())
	}
	reopened := newNode(story.T)
	reopened.unpack(archive, "data")
	reopened.start(story.Flags...)
	for i, fact := range story.Facts {
		whole := probes[fact.Probe](reopened, fact.Subject)
		for _, part := range fact.Answer {
			if !slices.ContainsFunc(whole, func(line string) bool { return strings.Contains(line, part) }) {
				story.Fatalf("%s: want %q in %q", fact.About, part, whole)
			}
		}
		story.Facts[i].Answer = whole
	}
}

// prolong gives forks the lifetime that settings have given to all else that expires.
func prolong(txn stored.Txn) error {
	forks, err := txn.Forks()
	for _, fork := range forks {
		fork.ExpiresAt = time.Now().Add(lifetime).UTC()
		if err := txn.PutFork(fork); err != nil {
			return err
		}
	}
	return err
}

// lasts wants unserved events of each status, and nothing that expires for decades.
func lasts(txn stored.Txn) error {
	unserved, unservedErr := txn.Unserved()
	departures, departuresErr := txn.Departures()
	dossier, dossierErr := txn.Dossier(discussed)
	if err := errors.Join(unservedErr, departuresErr, dossierErr); err != nil {
		return err
	}
	ends := []time.Time{departures[0].EraseAt, dossier.Uploads[0].ExpiresAt}
	statuses := wire.SetOf[stored.Status]()
	for _, id := range unserved {
		record, err := txn.Get(id)
		if err != nil {
			return err
		}
		statuses[record.Status], ends = struct{}{}, append(ends, record.Hold.ExpiresAt, record.DueAt())
	}
	first := slices.MinFunc(slices.DeleteFunc(ends, time.Time.IsZero), time.Time.Compare)
	if len(statuses) != 3 || time.Until(first) < lifetime-patience {
		return fmt.Errorf("the unserved events have the statuses %v, and something expires at %s", statuses, first)
	}
	return nil
}
