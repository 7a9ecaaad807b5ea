package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
)

// commitSubmoduleURL leaves a URL in the history, but not at its tip.
func commitSubmoduleURL(work *gittest.WorkingCopy, url string) {
	work.CommitFile(".gitmodules", []byte("[submodule \"lib\"]\n\tpath = lib\n\turl = "+url+"\n"))
	work.CommitFile(".gitmodules", nil)
}

// expectTip does without git fsck, which from 2.44 dislikes these histories.
func (node *keptNode) expectTip(identifier string, work *gittest.WorkingCopy) {
	node.t.Helper()
	if got := gittest.Clone(node.t, node.url(identifier)).Resolve("HEAD"); got != work.Resolve("HEAD") {
		node.t.Fatalf("the clone of %s is at %s", identifier, got)
	}
}

func TestAMistypedSubmoduleURLIsPushedCheckedRestoredAndImported(t *testing.T) {
	node := newKeptNode(t)
	work := node.host("project", 10)
	commitSubmoduleURL(work, "https://example.invalid:someone/lib.git")
	node.push("project", work)
	node.succeeds("check")
	backup := filepath.Join(t.TempDir(), "backup")
	node.succeeds("backup", backup)
	restored := node.elsewhere()
	restored.succeeds("restore", backup)

	node.must(os.RemoveAll(node.projectFolder()))
	node.refuses("is served, but is not on disk", "check", "--repair")
	node.succeeds("import", "--git-dir", restored.settings.GitDir())
	node.succeeds("check", "--repair")
	node.expectTip("project", work)
}

func TestAPusherIsToldOfADangerousSubmodule(t *testing.T) {
	node := newKeptNode(t)
	work := node.host("project", 10)
	commitSubmoduleURL(work, "--upload-pack=true")
	node.state("project", work.Resolve("HEAD"))
	_, err := work.Try("push", node.url("project"), "main")
	for _, want := range []string{string(work.Resolve("HEAD~:.gitmodules")), `"--upload-pack=true", which git would take for an option`, "rewrite the commits"} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestRepairTakesBackAnIntactPackThatWasSetAside(t *testing.T) {
	node := newKeptNode(t)
	work := node.host("project", 10)
	packs := filepath.Join(node.projectFolder(), "objects", "pack")
	older := node.files(packs)
	commitSubmoduleURL(work, "https://example.invalid:someone/lib.git")
	node.push("project", work)
	node.must(node.server.Close())

	// This is how a salvage leaves a repository whose newest pack it has refused.
	aside := filepath.Join(node.settings.GitDir(), "damaged", "20260101T000000.000000Z", node.repository("project").Path())
	node.must(os.MkdirAll(filepath.Join(aside, "objects", "pack"), 0o700))
	for path := range node.files(packs) {
		if _, kept := older[path]; !kept {
			node.must(os.Rename(path, filepath.Join(aside, "objects", "pack", filepath.Base(path))))
		}
	}
	node.must(os.WriteFile(filepath.Join(node.projectFolder(), "packed-refs"), nil, 0o600))

	node.refuses("which is missing", "check")
	node.expect(0, []string{"check", "--repair"}, "copied back from "+aside)
	node.start()
	node.expectTip("project", work)
}
