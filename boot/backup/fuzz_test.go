package backup

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"testing"
)

// Anyone can seal a file. Whatever is in the manifest and in a chunk, the archive is
// the chunks that the manifest names, or an error that says which file is damaged.
func FuzzArchive(f *testing.F) {
	const content = "one chunk of the archive\n"
	secret := key{1}
	id := chunkID(secret.sum([]byte(content)))
	manifest := fmt.Sprintf(`{"key":"%x","taken_at":"2025-01-01T00:00:00Z"}`+"\n$\n$\n", secret[:])
	f.Add(manifest, compressor().EncodeAll([]byte(content), nil))
	f.Add(manifest, compressor().EncodeAll(make([]byte, 4*mostChunkBytes), nil))
	f.Add(`{"key":"00"}`, []byte{})
	vault, err := claimVault(filepath.Join(f.TempDir(), "backup"), key{}, key{})
	if err != nil {
		f.Fatal(err)
	}
	defer vault.close()
	f.Fuzz(func(t *testing.T, manifest string, chunk []byte) {
		name := fmt.Sprintf("%x", id[:])
		manifest = strings.ReplaceAll(manifest, "$", name)
		for path, text := range map[string]string{manifestName: manifest, id.path(): string(chunk)} {
			if _, err := vault.write(path, Recipients{}, func(out io.Writer) error { _, err := io.WriteString(out, text); return err }); err != nil {
				t.Fatal(err)
			}
		}
		var got []byte
		_, archive, err := vault.openArchive(t.Context(), nil, func(int64) {})
		if err == nil {
			got, err = io.ReadAll(archive)
			err = errors.Join(err, archive.Close())
		}
		_, listed, _ := strings.Cut(manifest, "\n")
		whole := strings.Repeat(content, len(strings.Fields(listed)))
		if !strings.HasPrefix(whole, string(got)) || (err == nil && string(got) != whole) || (err != nil && !strings.Contains(err.Error(), vault.dir)) {
			t.Errorf("got %q, %v", got, err)
		}
	})
}
