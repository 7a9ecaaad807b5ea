package keyfile

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"graspd/messages/wire"
)

func expectPrivate(t *testing.T, path string) {
	t.Helper()
	if info, err := os.Stat(path); err != nil || info.Mode() != 0o600 {
		t.Errorf("the file is %+v, %v", info, err)
	}
}

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestRacingCreatorsEndWithOneKey(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "folder", "key")
	secrets := make([]wire.Secret, 8)
	var creators atomic.Int32
	var group sync.WaitGroup
	for i := range secrets {
		group.Go(func() {
			secret, created, err := LoadOrCreate(path)
			if secrets[i] = secret; err != nil {
				t.Error(err)
			}
			if created {
				creators.Add(1)
			}
		})
	}
	group.Wait()
	stored, _ := os.ReadFile(path)
	for _, secret := range secrets {
		if secret.Nsec()+"\n" != string(stored) {
			t.Errorf("%v is not the key in the file", secret)
		}
	}
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 || creators.Load() != 1 {
		t.Errorf("%d creators left %v", creators.Load(), entries)
	}
	expectPrivate(t, path)
}

func TestExistingKeysAreReadAndTightened(t *testing.T) {
	hex := strings.Repeat("0a", 32)
	want, _ := wire.ParseSecret(hex)
	for _, text := range []string{hex, " " + strings.ToUpper(hex) + "\n\n", "\ufeff" + want.Nsec() + "\r\n"} {
		path := write(t, text)
		if got, created, err := LoadOrCreate(path); got != want || created || err != nil {
			t.Errorf("%q gave %v, %v, %v", text, got, created, err)
		}
		expectPrivate(t, path)
	}
}

func TestBadFileIsKeptAndNotQuoted(t *testing.T) {
	for _, text := range []string{"", strings.Repeat("0a", 31), "nsec1" + strings.Repeat("0a", 29)} {
		path := write(t, text)
		if _, _, err := LoadOrCreate(path); err == nil || !strings.Contains(err.Error(), path) || strings.Contains(err.Error(), "0a0a") {
			t.Errorf("%q gave %v", text, err)
		}
		if stored, _ := os.ReadFile(path); string(stored) != text {
			t.Errorf("%q became %q", text, stored)
		}
	}
}
