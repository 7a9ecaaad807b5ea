package bare

import (
	"archive/tar"
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"graspd/messages/nip34"
)

// Each identifier has a folder of its own, also on a disk that ignores case, directly in its owner's.
func FuzzFolderName(f *testing.F) {
	f.Add("Tool", "tool")
	f.Add("../a/./b\\\x00", "-%2E")
	f.Add(strings.Repeat("é", 50)+"a", strings.Repeat("é", 50)+"b")
	f.Fuzz(func(t *testing.T, one, other string) {
		if one == "" {
			return
		}
		name := folderName(nip34.Identifier(one))
		if !filepath.IsLocal(name) || filepath.Base(name) != name || len(name) > 255 || strings.ContainsAny(name[:1], ".-") ||
			!folderSyntax.MatchString(first.Owner.Npub()+"/"+name) {
			t.Errorf("%q is kept in %q", one, name)
		}
		if one != other && strings.EqualFold(name, folderName(nip34.Identifier(other))) {
			t.Errorf("%q and %q share %q", one, other, name)
		}
	})
}

// Whatever a backup holds, restoring it writes only plain files of repositories, and none that git would obey.
// Each line of the script is a member: its type, its name and, after a space, what it links to.
func FuzzExtractTar(f *testing.F) {
	f.Add("0$HEAD\n0$packed-refs\n0$objects/pack/pack-1.idx\n1$objects/pack/pack-1.pack $objects/pack/pack-1.idx")
	f.Add("0prs/$HEAD\n2prs/$packed-refs ../secret")
	f.Add("0$HEAD\n1$packed-refs ../secret")
	f.Add("5$objects/../../../../outside")
	harmless := regexp.MustCompile(`^git/(prs/)?npub1\w+/[^/]+\.git/(HEAD|config|packed-refs|objects/(pack|\w\w)/[^/]+)$`)
	f.Fuzz(func(t *testing.T, script string) {
		var archive bytes.Buffer
		writer := tar.NewWriter(&archive)
		for line := range strings.SplitSeq(strings.ReplaceAll(script, "$", first.Owner.Npub()+"/project.git/"), "\n") {
			name, target, _ := strings.Cut(line, " ")
			if name == "" || writer.WriteHeader(&tar.Header{Typeflag: name[0], Name: name[1:], Linkname: target, Mode: 0o4777}) != nil {
				return
			}
		}
		parent := t.TempDir()
		must(t, os.WriteFile(filepath.Join(parent, "secret"), []byte("secret"), 0o600))
		_ = ExtractTar(filepath.Join(parent, "git"), &archive) // what it leaves counts either way
		must(t, fs.WalkDir(os.DirFS(parent), ".", func(name string, entry fs.DirEntry, err error) error {
			if err != nil || name == "." || name == "secret" || (entry.IsDir() && strings.HasPrefix(name+"/", "git/")) {
				return err
			}
			info, err := entry.Info()
			must(t, err)
			content, err := os.ReadFile(filepath.Join(parent, name))
			ours := len(content) == 0
			if entry.Name() == "config" {
				ours = string(content) == configuration
			}
			if !harmless.MatchString(name) || info.Mode()&^0o666 != 0 || !ours {
				t.Errorf("wrote %s, %s, with %q", name, info.Mode(), content)
			}
			return err
		}))
	})
}
