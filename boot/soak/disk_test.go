//go:build linux

package soak

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"graspd/gitproto/gittest"
	"graspd/messages/limits"
)

// mount gives a node a small disk of its own, and returns its root.
func (node *node) mount() string {
	root := node.t.TempDir()
	if err := syscall.Mount("tmpfs", root, "tmpfs", 0, "size=64m"); err != nil {
		node.t.Skipf("needs leave to mount a tmpfs: %v", err)
	}
	node.t.Cleanup(func() { check(node.t, syscall.Unmount(root, syscall.MNT_DETACH)) })
	node.dataDir = filepath.Join(root, "data")
	return root
}

// fill takes every last byte at once, as another program might.
func fill(t *testing.T, root string) (free func()) {
	file := must(os.CreateTemp(root, ""))
	defer file.Close()
	var err error
	for chunk := make([]byte, limits.MiB); err == nil; {
		_, err = file.Write(chunk)
	}
	if !errors.Is(err, syscall.ENOSPC) {
		t.Fatal(err)
	}
	return func() { check(t, os.Remove(file.Name())) }
}

func expectRefusal(t *testing.T, err error, reason string) {
	t.Helper()
	if _, refused := errors.AsType[refusal](err); !refused || !strings.Contains(err.Error(), reason) {
		t.Fatalf("got %v, want a refusal that says %q", err, reason)
	}
}

// expectWell is how every fault must end.
func (project *project) expectWell() {
	project.t.Helper()
	project.expectKept(project.home)
	project.resume()
	check(project.t, project.publish(project.signIssue(300)))
	project.home.run("check")
}

// busyProject has a push, an issue, and a state that waits for the next push.
func (node *node) busyProject() *project {
	project := node.host("project", node.t.TempDir())
	check(node.t, errors.Join(project.publish(project.signIssue(300)), project.state(project.commit())))
	return project
}

func TestADiskThatFillsAtOnce(t *testing.T) {
	t.Parallel()
	// Without a floor, no pause can come between the test and the full disk.
	node := newNode(t, "--min-free-bytes", "0")
	root := node.mount()
	project := node.start().busyProject()

	free := fill(t, root)
	expectRefusal(t, project.publish(project.signIssue(50_000)), "disk is full")
	expectRefusal(t, project.push(), "disk is full")
	node.awaitLog("the disk is full: it has 0 MiB free")
	project.expectKept(node)
	gittest.Clone(t, project.url()).Fsck()
	free()
	project.expectWell()

	free = fill(t, root)
	node.stop()
	node.launch().expectExit(1, "the disk is full", node.dataDir)
	free()
	node.start()
	project.expectWell()
}

func TestADiskThatTheNodeFills(t *testing.T) {
	t.Parallel()
	node := newNode(t, "--min-free-bytes", "61MiB")
	root := node.mount()
	project := node.start().busyProject()

	var err error
	for err == nil {
		err = project.publish(project.signIssue(400_000))
		if len(project.events) == 12 { // past the floor, which the node may take a second to see
			node.awaitLog("writes are paused")
		}
	}
	expectRefusal(t, err, "short of disk space")
	expectRefusal(t, project.push(), "short of disk space")
	project.expectKept(node)

	check(t, syscall.Mount("", root, "", syscall.MS_REMOUNT, "size=128m"))
	node.awaitLog("writes resume")
	project.expectWell()
}

func TestAReadOnlyDisk(t *testing.T) {
	t.Parallel()
	node := newNode(t, "--min-free-bytes", "0")
	root := node.mount()
	project := node.start().busyProject()
	node.reap()

	// A child of another test may have one of the files for a moment.
	eventually(t, "the disk is read-only", func() bool { return syscall.Mount("", root, "", syscall.MS_REMOUNT|syscall.MS_RDONLY, "") == nil })
	node.launch().expectExit(1, "read-only file system", node.dataDir)
	check(t, syscall.Mount("", root, "", syscall.MS_REMOUNT, ""))
	node.start()
	project.expectWell()
}

// The event store goes on in the files that it has open, and fails when it needs another.
func TestFoldersThatBecomeReadOnly(t *testing.T) {
	t.Parallel()
	node := newNode(t)
	if os.Geteuid() == 0 {
		node.wrapper = []string{"setpriv", "--bounding-set=-dac_override"}
		if output, err := command(t.Context(), append(node.wrapper, "true")...).CombinedOutput(); err != nil {
			t.Skipf("as root, needs setpriv to make modes count: %v %s", err, output)
		}
	}
	project := node.start().busyProject()
	setModes := func(mode fs.FileMode) {
		check(t, filepath.WalkDir(node.dataDir, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || !entry.IsDir() {
				return err
			}
			return os.Chmod(path, mode)
		}))
	}
	setModes(0o500)
	defer setModes(0o700)

	expectRefusal(t, project.push(), "its log says why")
	node.awaitLog("permission denied")
	project.expectKept(node)
	gittest.Clone(t, project.url(), "--config=protocol.version=0").Fsck()
	for project.publish(project.signIssue(60_000)) == nil {
		if len(project.events) > 2000 {
			t.Fatal("the event store never needed a new file")
		}
	}
	node.expectExit(1, "until the node restarts", "permission denied")
	node.launch().expectExit(1, "permission denied", node.dataDir)

	setModes(0o700)
	node.start()
	project.expectWell()
}

func TestASecondProcess(t *testing.T) {
	t.Parallel()
	node := newNode(t).start()
	project := node.busyProject()
	for flag, folder := range map[string]string{"data-dir": "", "git-data-path": "git", "relay-data-path": "events"} {
		second := newNode(t)
		if folder == "" {
			second.dataDir = node.dataDir
		} else {
			second.flags = []string{fmt.Sprintf("--%s=%s", flag, filepath.Join(node.dataDir, folder))}
		}
		second.launch().expectExit(1, "another process is using it", node.dataDir)
	}
	project.expectWell()
}
