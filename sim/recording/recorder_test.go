package recording_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/recording"
)

type clock struct{ actors.Clock }

func (clock) Now() time.Time { return time.Now() }

// counter is an actor that counts what reaches it.
type counter struct {
	actors.Actor
	received int
}

func (c *counter) Receive(actors.Context, messages.Message) { c.received++ }

type context struct{ actors.Context }

func (context) Self() messages.Address { return messages.Repo("tool") }

// bench is a recorder that watches one actor.
type bench struct {
	*recording.Recorder
	actor   counter
	watched actors.Actor
	log     bytes.Buffer
}

func tryOpen(path string) (b *bench, err error) {
	b = &bench{}
	settings := actors.DefaultSettings(nip34.Site{Host: "node.test"})
	if b.Recorder, err = recording.Open(path, settings, clock{}, slog.New(slog.NewTextHandler(&b.log, nil))); err == nil {
		b.watched = b.Watch(&b.actor)
	}
	return b, err
}

func open(t *testing.T, path string) *bench {
	t.Helper()
	b, err := tryOpen(path)
	check(t, err)
	return b
}

func (b *bench) tell(message messages.Message) { b.watched.Receive(context{}, message) }

// large is a message whose line has about a sixteenth of a file's bytes.
var large = messages.BeginPush{Push: messages.Push{Commands: []nip34.Command{{Name: nip34.RefName(strings.Repeat("x", limits.RecordingBytes/16))}}}}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func content(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	check(t, err)
	return string(text)
}

// shape is each stretch's cause and number of entries.
func shape(t *testing.T, path string) string {
	t.Helper()
	stretches, err := recording.Read(path)
	check(t, err)
	var words []string
	for _, each := range stretches {
		words = append(words, fmt.Sprint(each.Header.After, " ", len(each.Entries)))
	}
	return strings.Join(words, ", ")
}

func expectShape(t *testing.T, path, want string) {
	t.Helper()
	if got := shape(t, path); got != want {
		t.Errorf("the recording is %q, want %q", got, want)
	}
}

func TestEntriesAreOnDiskWithoutAClose(t *testing.T) {
	path := filepath.Join(t.TempDir(), "node.jsonl")
	check(t, os.WriteFile(path, nil, 0o644))
	synctest.Test(t, func(t *testing.T) {
		b := open(t, path)
		defer b.Close()
		b.tell(messages.Settle{})
		synctest.Wait()
		expectShape(t, path, "start 1")
	})
	if info, err := os.Stat(path); err != nil || info.Mode() != 0o600 {
		t.Errorf("the mode is %v, %v", info.Mode(), err)
	}
}

func TestARestartAddsToATornFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "node.jsonl")
	first := open(t, path)
	first.tell(messages.Settle{})
	first.Close()
	check(t, os.Truncate(path, int64(len(content(t, path))-5)))
	open(t, path).Close()
	expectShape(t, path, "start 1, start 1")
}

func TestOtherFilesAreLeftAlone(t *testing.T) {
	for _, name := range []string{"notes", "notes.1"} {
		folder := t.TempDir()
		check(t, os.WriteFile(filepath.Join(folder, name), []byte("precious"), 0o644))
		if _, err := tryOpen(filepath.Join(folder, "notes")); err == nil || !strings.Contains(err.Error(), name+" is not a recording") {
			t.Errorf("%s: got %v", name, err)
		}
		if files, _ := os.ReadDir(folder); len(files) != 1 || content(t, filepath.Join(folder, name)) != "precious" {
			t.Errorf("%s: the folder was changed", name)
		}
		if _, err := tryOpen(folder); err == nil || !strings.Contains(err.Error(), "not a regular file") {
			t.Errorf("a folder gave %v", err)
		}
	}
}

func TestTwoNodesCannotShareAFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "node.jsonl")
	defer open(t, path).Close()
	if _, err := tryOpen(path); err == nil || !strings.Contains(err.Error(), "another node") {
		t.Errorf("got %v", err)
	}
	expectShape(t, path, "start 0")
}

func TestRotationBoundsTheFiles(t *testing.T) {
	path := filepath.Join(t.TempDir(), "node.jsonl")
	b := open(t, path)
	for range 33 {
		b.tell(large)
	}
	b.Close()
	expectShape(t, path, "rotation 18")
	if files, _ := os.ReadDir(filepath.Dir(path)); len(files) != 2 || len(content(t, path+".1")) > limits.RecordingBytes*17/16 {
		t.Errorf("the files are %v", files)
	}
}

func TestAFailureToWriteLeavesAGapAndOneWarning(t *testing.T) {
	path := filepath.Join(t.TempDir(), "node.jsonl")
	synctest.Test(t, func(t *testing.T) {
		b := open(t, path)
		check(t, os.WriteFile(path+".1", []byte("precious"), 0o644))
		for range 20 {
			b.tell(large)
			synctest.Wait()
		}
		if content(t, path+".1") != "precious" {
			t.Error("rotation overwrote another file")
		}
		check(t, os.Remove(path+".1"))
		b.tell(messages.Settle{})
		b.Close()
		if b.actor.received != 21 || strings.Count(b.log.String(), "has a gap") != 1 {
			t.Errorf("the actor got %d messages, and the log is %q", b.actor.received, &b.log)
		}
	})
	expectShape(t, path, "start 16, gap 2")
}

func TestOverflowLeavesAGap(t *testing.T) {
	path := filepath.Join(t.TempDir(), "node.jsonl")
	synctest.Test(t, func(t *testing.T) {
		b := open(t, path)
		b.tell(messages.Submit{Event: &wire.Event{JSON: make([]byte, limits.RecordingQueueBytes+1)}})
		synctest.Wait()
		b.tell(messages.Settle{})
		b.Close()
		if b.actor.received != 2 || !strings.Contains(b.log.String(), "not keeping up") {
			t.Errorf("the actor got %d messages, and the log is %q", b.actor.received, &b.log)
		}
	})
	expectShape(t, path, "start 0, gap 2")
}
