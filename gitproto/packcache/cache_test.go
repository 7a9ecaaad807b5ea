package packcache

import (
	"bytes"
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"graspd/messages/limits"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// within runs a test in a bubble, on a cache of 100 bytes, and checks its accounts at the end.
func within(t *testing.T, test func(t *testing.T, cache *Cache)) {
	synctest.Test(t, func(t *testing.T) {
		cache, err := Open(filepath.Join(t.TempDir(), "cache"), slog.New(slog.DiscardHandler))
		must(t, err)
		cache.maxBytes, cache.maxAnswerBytes, cache.maxAnswers = 100, 50, 4
		test(t, cache)
		synctest.Wait()
		if files, bytes := onDisk(t, cache); bytes != cache.chargedBytes || files != cache.shelved.Len() {
			t.Errorf("%d files of %d bytes are counted as %d of %d", files, bytes, cache.shelved.Len(), cache.chargedBytes)
		}
	})
}

func onDisk(t *testing.T, cache *Cache) (files int, bytes int64) {
	entries, _ := os.ReadDir(cache.folder)
	for _, entry := range entries {
		info, err := entry.Info()
		must(t, err)
		bytes += info.Size()
	}
	return len(entries), bytes
}

// client takes nothing while it is stalled.
type client struct {
	got     bytes.Buffer
	stalled chan struct{}
	asFile  bool
	hangUp  func()
	ended   chan error
}

func (client *client) Write(data []byte) (int, error) {
	if client.stalled != nil {
		<-client.stalled
	}
	return client.got.Write(data)
}

func (client *client) SendFile(file *os.File, sizeBytes int64) error {
	client.asFile = true
	_, err := io.CopyN(client, file, sizeBytes)
	return err
}

func (client *client) expect(t *testing.T, want string, wantErr error) {
	t.Helper()
	if err := <-client.ended; !errors.Is(err, wantErr) || client.got.String() != want {
		t.Errorf("got %q and %v, want %q and %v", client.got.String(), err, want, wantErr)
	}
}

// source stands in for git, and says what it is told to.
type source struct {
	says chan string
	err  error
	runs int
}

func newSource() *source { return &source{says: make(chan string)} }

func (source *source) say(pieces ...string) {
	for _, piece := range pieces {
		source.says <- piece
		synctest.Wait()
	}
}

func (source *source) produce(ctx context.Context, answer io.Writer) error {
	source.runs++
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case piece, more := <-source.says:
			if !more {
				return source.err
			}
			if _, err := io.WriteString(answer, piece); err != nil {
				return err
			}
		}
	}
}

func (source *source) serve(shelf *Shelf, key byte, client *client) *client {
	ctx, cancel := context.WithCancel(context.Background())
	client.hangUp, client.ended = cancel, make(chan error, 1)
	go func() { client.ended <- shelf.Make(ctx, Key{key}, client, source.produce) }()
	synctest.Wait()
	return client
}

func fill(t *testing.T, shelf *Shelf, key byte, text string) {
	t.Helper()
	git := newSource()
	only := git.serve(shelf, key, &client{})
	git.say(text)
	close(git.says)
	only.expect(t, text, nil)
}

func cached(t *testing.T, shelf *Shelf, key byte) string {
	t.Helper()
	var again client
	joined, err := shelf.Join(t.Context(), Key{key}, &again)
	if err != nil || joined != again.asFile {
		t.Errorf("joined: %v, as a file: %v, %v", joined, again.asFile, err)
	}
	return again.got.String()
}

func TestClonesShareOneRun(t *testing.T) {
	within(t, func(t *testing.T, cache *Cache) {
		shelf, git := cache.Shelf(5), newSource()
		first := git.serve(shelf, 1, &client{})
		git.say("one ")
		late := git.serve(shelf, 1, &client{})
		if first.got.String() != "one " || late.got.Len() > 0 {
			t.Errorf("before the end, the clients have %q and %q", first.got.String(), late.got.String())
		}
		git.say("two")
		close(git.says)
		first.expect(t, "one two", nil)
		late.expect(t, "one two", nil)
		if git.runs != 1 || cached(t, shelf, 1) != "one two" || cached(t, shelf, 2) != "" || cached(t, cache.Shelf(5), 1) != "" {
			t.Errorf("after %d runs the wrong answers are cached", git.runs)
		}
	})
}

func TestTheFirstClientHoldsNobodyUp(t *testing.T) {
	within(t, func(t *testing.T, cache *Cache) {
		shelf, git := cache.Shelf(5), newSource()
		slow := git.serve(shelf, 1, &client{stalled: make(chan struct{})})
		other := git.serve(shelf, 1, &client{})
		git.say("more than ", "was set ", "aside")
		close(git.says)
		other.expect(t, "more than was set aside", nil)
		close(slow.stalled)
		slow.expect(t, "more than was set aside", nil)

		git = newSource()
		gone, other := git.serve(shelf, 2, &client{}), git.serve(shelf, 2, &client{})
		gone.hangUp()
		synctest.Wait()
		git.say("all")
		close(git.says)
		other.expect(t, "all", nil)
		gone.expect(t, "", context.Canceled)
		if cached(t, shelf, 2) != "all" {
			t.Error("the answer was not kept")
		}
	})
}

func TestAFailedOrUnwantedRunIsNotKept(t *testing.T) {
	within(t, func(t *testing.T, cache *Cache) {
		shelf, git := cache.Shelf(5), newSource()
		own := newSource()
		first, second := git.serve(shelf, 1, &client{}), own.serve(shelf, 1, &client{})
		git.say("half")
		git.err = errors.New("git died")
		close(git.says)
		own.say("all")
		close(own.says)
		first.expect(t, "half", git.err)
		second.expect(t, "all", nil)

		git = newSource()
		only := git.serve(shelf, 2, &client{})
		git.say("half")
		only.hangUp()
		only.expect(t, "half", context.Canceled) // so git has been stopped
		if files, _ := onDisk(t, cache); files > 0 || cached(t, shelf, 1)+cached(t, shelf, 2) != "" {
			t.Errorf("%d files are kept", files)
		}
	})
}

func TestDroppingAShelfDeletesEvenWhatIsInUse(t *testing.T) {
	within(t, func(t *testing.T, cache *Cache) {
		shelf, other, git := cache.Shelf(5), cache.Shelf(5), newSource()
		fill(t, shelf, 1, "done")
		fill(t, other, 1, "unrelated")
		reading, making := git.serve(shelf, 1, &client{stalled: make(chan struct{})}), git.serve(shelf, 2, &client{})
		git.say("begun ")
		shelf.Drop()
		if files, _ := onDisk(t, cache); files != 1 || cached(t, shelf, 1)+cached(t, shelf, 2) != "" {
			t.Errorf("%d files are kept", files)
		}
		git.say("and ended")
		close(git.says)
		close(reading.stalled)
		reading.expect(t, "done", nil)
		making.expect(t, "begun and ended", nil)
		fill(t, shelf, 3, "too late")
		if cached(t, shelf, 2)+cached(t, shelf, 3) != "" || cached(t, other, 1) != "unrelated" {
			t.Error("the wrong answers are cached")
		}
	})
}

func TestTheLongestUnusedMakesRoom(t *testing.T) {
	for _, test := range []struct{ size, fit int }{{30, 3}, {1, 4}} {
		within(t, func(t *testing.T, cache *Cache) {
			shelf, text := cache.Shelf(1), strings.Repeat("x", test.size)
			for key := range byte(test.fit) {
				fill(t, shelf, key, text)
			}
			cached(t, shelf, 0)
			fill(t, shelf, 9, text)
			if files, _ := onDisk(t, cache); files != test.fit || cached(t, shelf, 1) != "" || cached(t, shelf, 0) != text || cached(t, shelf, 9) != text {
				t.Errorf("%+v: the wrong %d answers are kept", test, files)
			}
		})
	}
}

func TestWithoutRoomACloneIsStreamed(t *testing.T) {
	within(t, func(t *testing.T, cache *Cache) {
		large := cache.Shelf(51)
		fill(t, large, 1, "of a large repository")

		shelf, git := cache.Shelf(50), newSource()
		first, second := git.serve(shelf, 1, &client{}), newSource().serve(shelf, 2, &client{})
		fill(t, shelf, 3, "while all is set aside")
		first.hangUp()
		second.hangUp()
		synctest.Wait()

		must(t, os.Remove(cache.folder))
		must(t, os.WriteFile(cache.folder, nil, 0o600))
		fill(t, shelf, 4, "with no file to be had")
		if cached(t, large, 1)+cached(t, shelf, 3)+cached(t, shelf, 4) != "" {
			t.Error("one was cached")
		}
	})
}

func TestAnAnswerThatOutgrowsTheCacheFailsNobody(t *testing.T) {
	for _, firstIsSlow := range []bool{true, false} {
		within(t, func(t *testing.T, cache *Cache) {
			shelf, start := cache.Shelf(5), strings.Repeat("x", 50)
			gits, clients := []*source{newSource(), newSource()}, []*client{{}, {}}
			slow, fast := clients[0], clients[1]
			if slow.stalled = make(chan struct{}); !firstIsSlow {
				clients = []*client{fast, slow}
			}
			for i, git := range gits {
				git.serve(shelf, 1, clients[i])
			}
			for _, git := range gits {
				go func() {
					for _, piece := range []string{start, "1234567890", "abcdefghij"} {
						git.says <- piece
					}
					close(git.says)
				}()
			}
			fast.expect(t, start+"1234567890abcdefghij", nil)
			close(slow.stalled)
			slow.expect(t, start+"1234567890abcdefghij", nil)
			if files, _ := onDisk(t, cache); files > 0 {
				t.Error("its file is still there")
			}
		})
	}
}

func TestAnOverflowThatNobodyFollowsStopsGit(t *testing.T) {
	within(t, func(t *testing.T, cache *Cache) {
		shelf, git, own := cache.Shelf(5), newSource(), newSource()
		gone, other := git.serve(shelf, 1, &client{}), own.serve(shelf, 1, &client{})
		gone.hangUp()
		synctest.Wait()
		git.say(strings.Repeat("x", 51))
		gone.expect(t, "", context.Canceled)
		own.say("its own")
		close(own.says)
		other.expect(t, "its own", nil)
	})
}

func TestALongRunIsNotWaitedFor(t *testing.T) {
	within(t, func(t *testing.T, cache *Cache) {
		shelf, git, own := cache.Shelf(5), newSource(), newSource()
		first, second := git.serve(shelf, 1, &client{}), own.serve(shelf, 1, &client{})
		began := time.Now()
		own.say("its own")
		close(own.says)
		if second.expect(t, "its own", nil); time.Since(began) != limits.SharedPackWait {
			t.Errorf("it waited for %v", time.Since(began))
		}
		git.say("at last")
		close(git.says)
		if first.expect(t, "at last", nil); cached(t, shelf, 1) != "at last" {
			t.Error("the overdue answer was not kept")
		}
	})
}

func TestAfterAFailedWriteALoneClientSetsThePace(t *testing.T) {
	within(t, func(t *testing.T, cache *Cache) {
		shelf, only, written := cache.Shelf(5), &client{stalled: make(chan struct{}), ended: make(chan error)}, 0
		go func() {
			only.ended <- shelf.Make(t.Context(), Key{1}, only, func(_ context.Context, answer io.Writer) (err error) {
				for ; written < 9 && err == nil; written++ {
					if _, err = io.WriteString(answer, "12345"); written == 0 {
						err = answer.(*writer).file.Close() // as good as a full disk
					}
				}
				return err
			})
		}()
		synctest.Wait()
		if written != 1 {
			t.Errorf("git got %d pieces ahead", written)
		}
		close(only.stalled)
		only.expect(t, strings.Repeat("12345", 9), nil)
		if cached(t, shelf, 1) != "" {
			t.Error("it was cached")
		}
	})
}

func TestOpeningSweepsAndALostFileIsMadeAgain(t *testing.T) {
	within(t, func(t *testing.T, cache *Cache) {
		shelf := cache.Shelf(5)
		fill(t, shelf, 1, "before")
		_, err := Open(cache.folder, cache.log)
		must(t, err)
		if files, _ := onDisk(t, cache); files > 0 {
			t.Error("a file is left")
		}
		fill(t, shelf, 1, "after")
		if cached(t, shelf, 1) != "after" {
			t.Error("the new answer was not kept")
		}
	})
}
