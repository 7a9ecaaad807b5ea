//go:build linux

package soak

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"graspd/gitproto/gittest"
)

func TestATruncatedPush(t *testing.T) {
	t.Parallel()
	node := newNode(t).start()
	project := node.busyProject()
	pack := project.pack(project.tip())
	for _, length := range []int{0, 5, 12, len(pack) / 2, len(pack) - 20, len(pack) - 1} {
		expectRefusal(t, project.post(pack[:length]), "the pack is damaged, incomplete or unsafe")
	}
	if left := must(os.ReadDir(filepath.Join(node.dataDir, "git", "tmp"))); len(left) > 0 {
		t.Fatalf("quarantines are left: %v", left)
	}
	project.expectWell()
}

// Each damage is mended from another server if there is one, and otherwise by the owner's next push.
func TestDamageOnDisk(t *testing.T) {
	t.Parallel()
	halve := func(pattern string) func(string) error {
		return func(folder string) error {
			path := must(filepath.Glob(folder + "/objects/pack/" + pattern))[0]
			if err := os.Chmod(path, 0o600); err != nil {
				return err
			}
			return os.Truncate(path, must(os.Stat(path)).Size()/2)
		}
	}
	// In one step, which housekeeping cannot get in the way of.
	remove := func(folder string) error { return os.Rename(folder, filepath.Join(t.TempDir(), "deleted")) }
	const salvaged, missing = "salvaged a repository with a damaged pack", "a served repository is not on disk"
	for _, test := range []struct {
		name     string
		damage   func(folder string) error
		message  string
		mirrored bool
	}{
		{"a truncated pack", halve("*.pack"), salvaged, true},
		{"a truncated pack and no other server", halve("*.pack"), salvaged, false},
		{"a truncated index", halve("*.idx"), salvaged, true},
		{"a deleted folder", remove, missing, true},
		{"a deleted folder and no other server", remove, missing, false},
	} {
		t.Run(test.name, func(t *testing.T) {
			t.Parallel()
			node, host := newNode(t, "--housekeeping-delay-secs", "0").start(), gittest.NewHost(t, "127.0.0.2")
			project := node.host("project", host.Dir("project"))
			check(t, project.advanceCheaply())
			if test.mirrored {
				project.list(nil, host.URL("project"))
			}
			project.expectKept(node)

			check(t, test.damage(node.folder(project.repository)))
			_, _ = gittest.Try(t.TempDir(), "clone", "--bare", project.url(), ".") // the user who finds out
			node.awaitLog(test.message)
			if test.mirrored {
				eventually(t, "the hunt brings the objects back", func() bool { return gittest.LsRemote(t, project.url()).Equal(project.newest().refs) })
			} else {
				expectNoBackup(node)
				check(t, project.push())
			}
			gittest.Clone(t, project.url()).Fsck()
			project.expectWell()
			node.run("backup", t.TempDir())
		})
	}
}

// expectNoBackup: an earlier one may have the only copy of what is lost.
func expectNoBackup(node *node) {
	node.t.Helper()
	if output, err := node.try("backup", node.t.TempDir()); err == nil || !strings.Contains(output, "was lost with a damaged pack") {
		node.t.Fatalf("the backup said %q, %v", output, err)
	}
}
