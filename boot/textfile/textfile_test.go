package textfile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func read(t *testing.T, data string) (string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
		t.Fatal(err)
	}
	return Read(path)
}

func TestEveryWayOfSavingReadsTheSame(t *testing.T) {
	for _, data := range []string{
		"a\né", "a\r\né", "a\ré", "\ufeffa\né",
		"\xff\xfea\x00\r\x00\n\x00\xe9\x00", "a\x00\n\x00\xe9\x00",
		"\xfe\xff\x00a\x00\n\x00\xe9", "\x00a\x00\n\x00\xe9",
		"\xff\xfe\x00\x00a\x00\x00\x00\n\x00\x00\x00\xe9\x00\x00\x00",
		"\x00\x00\xfe\xff\x00\x00\x00a\x00\x00\x00\n\x00\x00\x00\xe9",
	} {
		if text, err := read(t, data); text != "a\né" || err != nil {
			t.Errorf("%q gave %q, %v", data, text, err)
		}
	}
}

func TestWhatIsNotTextIsRefused(t *testing.T) {
	for data, want := range map[string]string{
		"a\ncaf\xe9":                    "line 2, is not Unicode",
		"ab\nb\x00\n\x00":               "line 2, is not Unicode",
		strings.Repeat("a", maxBytes+1): "larger than",
	} {
		if _, err := read(t, data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q gave %v, want %s", data, err, want)
		}
	}
}
