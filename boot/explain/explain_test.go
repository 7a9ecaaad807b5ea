package explain

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"graspd/actors/actortest"
	"graspd/boot/report"
)

func TestAStrangersRefIsOneWordToAShell(t *testing.T) {
	waiting := &report.Waiting{MissingCount: 1, Missing: []report.Missing{{Object: "abc", Ref: "refs/heads/a';$(x)`y`|z\"'"}}}
	out, err := exec.CommandContext(t.Context(), "sh", "-c", `git() { printf '%s\n' "$@"; }; `+pushCommand("http://[::1]/x.git", waiting)).Output()
	if want := "push\n--force\nhttp://[::1]/x.git\nabc:" + string(waiting.Missing[0].Ref) + "\n"; err != nil || string(out) != want {
		t.Errorf("the shell saw %q, %v", out, err)
	}
}

func TestACostlyFigureRestsInProportionAndDelaysNobodyLong(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const cost = 10 * time.Second
		var workers sync.WaitGroup
		defer workers.Wait()
		counts := 0
		figure := costly[int]{running: t.Context(), workers: &workers, count: func(context.Context) (int, error) {
			time.Sleep(cost)
			counts++
			return counts, nil
		}}
		expect := func(value int, wait time.Duration) {
			t.Helper()
			began := time.Now()
			if got, err := figure.get(t.Context()); got != value || err != nil || time.Since(began) != wait {
				t.Errorf("got %d, %v after %v", got, err, time.Since(began))
			}
		}
		expect(1, cost)
		time.Sleep(restFactor*cost - time.Second)
		expect(1, 0)
		time.Sleep(time.Second)
		expect(1, patience)
		time.Sleep(cost)
		expect(2, 0)
	})
}

func TestUsageCountsASharedPackOnce(t *testing.T) {
	dir := t.TempDir()
	pack := filepath.Join(dir, "pack")
	if err := os.WriteFile(pack, []byte(npub), 0o600); err != nil {
		t.Fatal(err)
	}
	alone, err := usage(t.Context(), dir)
	if err != nil || alone == 0 {
		t.Fatal(alone, err)
	}
	link := filepath.Join(t.TempDir(), "link")
	if err := errors.Join(os.Link(pack, pack+"2"), os.Symlink(dir, link)); err != nil {
		t.Fatal(err)
	}
	shared, _ := usage(t.Context(), link)
	actortest.Equal(t, "bytes", shared, alone)
}
