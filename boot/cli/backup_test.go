package cli

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/boot/backup"
	"graspd/boot/control"
	"graspd/gitproto/gittest"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func TestRestoreBringsBackEventsHoldsRepositoriesAndKey(t *testing.T) {
	node := newKeptNode(t)
	long := strings.Repeat("Long/../name ", 30)
	work, other := node.host("project", 100), node.host(long, 100)
	issue, request := node.publish(1621, "an issue", node.tag("project")), node.propose("elsewhere", other)
	node.state("project", work.Commit())
	node.must(node.server.Close())

	dir, copied := filepath.Join(t.TempDir(), "new", "backup"), node.elsewhere()
	node.succeeds("backup", dir)
	copied.succeeds("restore", dir)
	copied.expect(0, []string{"check"}, "0 faults in 7 events and 3 repositories")
	for _, path := range []string{copied.settings.KeyFile(), filepath.Join(dir, "manifest"), node.glob(dir, "chunks/*/*")[0]} {
		if info, err := os.Stat(path); err != nil || info.Mode() != 0o600 {
			t.Errorf("%s: %v, %v", path, info, err)
		}
	}
	if got, want := copied.settings.KeyFile(), node.settings.KeyFile(); node.files(got)[got] != node.files(want)[want] {
		t.Error("the key differs")
	}

	copied.start()
	copied.expectClone(long, other)
	if served, err := copied.relay.Query(node.ctx, wire.Filter{IDs: wire.SetOf(issue.ID, request.ID)}); len(served) != 2 {
		t.Fatalf("%d of 2 events are served: %v", len(served), err)
	}
	work.Git("push", copied.url("project"), "main") // only the held state allows this
	copied.expectClone("project", work)
}

func TestRestoreIntoFoldersOutsideTheDataDirectory(t *testing.T) {
	node, dir := newKeptNode(t), t.TempDir()
	work := node.host("project", 100)
	node.succeeds("backup", dir)
	copied := node.elsewhere()
	copied.settings.GitDataPath, copied.settings.RelayDataPath = t.TempDir(), filepath.Join(t.TempDir(), "new")
	restore := []string{"restore", dir, "--git-data-path", copied.settings.GitDataPath, "--relay-data-path", copied.settings.RelayDataPath}
	theirs := filepath.Join(copied.settings.GitDataPath, "theirs")
	node.must(os.WriteFile(theirs, nil, 0o600))
	copied.refuses(`is not empty: it holds "theirs"`, restore...)
	node.must(os.Remove(theirs))
	undo := node.rot(node.glob(dir, "chunks/*/*")[0])
	copied.refuses("nothing was restored", restore...)
	undo()
	copied.succeeds(restore...)
	copied.start()
	copied.expectClone("project", work)
	// Only the node knows of this folder.
	copied.refuses("inside the node's own", "backup", filepath.Join(copied.settings.GitDataPath, "backup"))
}

// The load makes repositories, rewrites history, leaves uploads to be pruned, and has homes removed.
func TestBackupAndCheckUnderWriteLoad(t *testing.T) {
	node := newKeptNode(t)
	work := node.host("busy", 100)
	done, stop := context.WithCancel(node.ctx)
	var load sync.WaitGroup
	defer load.Wait()
	defer stop()
	var dirs []string
	load.Go(func() {
		for done.Err() == nil && len(dirs) < 200 {
			dirs = append(dirs, t.TempDir())
			for _, args := range [][]string{{"backup", dirs[len(dirs)-1]}, {"backup", dirs[0]}, {"check"}} {
				if output, status := node.command(args...); status != 0 {
					t.Errorf("%v: %s", args, output)
					return
				}
			}
		}
	})
	stray := gittest.New(t)
	for round := range 4 {
		stray.Commit()
		proposal := node.propose(fmt.Sprint("home-", round), stray)
		work.Git("commit", "--amend", "--message", fmt.Sprint("round ", round))
		node.push("busy", work)
		// An upload at another commit than its pull request's is pruned, and the old tip with it.
		request := node.sign(wire.KindPullRequest, "", node.tag("busy"), nostr.Tag{"c", string(work.Resolve("HEAD"))})
		stray.Git("push", node.url("busy"), "HEAD:"+string(nip34.PullRequestRef(request.ID)))
		node.send(request)
		node.publish(wire.KindDeletion, "", nostr.Tag{"e", request.ID.String()}, nostr.Tag{"e", proposal.ID.String()})
		node.host(fmt.Sprint("new-", round), 100)
	}
	stop()
	load.Wait()
	t.Log(len(dirs), "backups")
	for i := 0; i < len(dirs); i += 1 + len(dirs)/4 {
		copied := node.elsewhere()
		copied.succeeds("restore", dirs[i])
		copied.succeeds("check")
	}
}

func TestALaterBackupWritesLittleAndFreesWhatIsOld(t *testing.T) {
	for _, encrypted := range []bool{false, true} {
		t.Run(fmt.Sprint("encrypted=", encrypted), func(t *testing.T) {
			node, dir := newKeptNode(t), t.TempDir()
			take, restore := []string{"backup", dir}, []string{"restore", dir}
			if recipient, file := node.newIdentity(); encrypted {
				take, restore = append(take, "--encrypt-to", recipient), append(restore, "--identity", file)
			}
			var held map[string]string
			again := func() (writtenBytes, heldBytes int) {
				node.succeeds(take...)
				before := held
				held = node.files(filepath.Join(dir, "chunks"))
				for path, content := range held {
					if heldBytes += len(content); before[path] != content {
						writtenBytes += len(content)
					}
				}
				return writtenBytes, heldBytes
			}
			work, bulk := node.host("project", 12*limits.MiB), gittest.New(t)
			content := make([]byte, 4*limits.MiB)
			_, _ = rand.Read(content)
			bulk.CommitFile("bulk", content)
			request := node.propose("elsewhere", bulk)
			whole, _ := again()
			if written, _ := again(); written != 0 {
				t.Errorf("wrote %d bytes although nothing changed", written)
			}
			work.Commit()
			node.push("project", work)
			node.publish(1621, "an issue", node.tag("project"))
			if written, _ := again(); written == 0 || written > whole/4 {
				t.Errorf("wrote %d bytes for a small change, against %d at first", written, whole)
			}
			node.publish(wire.KindDeletion, "", nostr.Tag{"e", request.ID.String()})
			for _, size := again(); size > 13*limits.MiB; _, size = again() { // until the node has removed the home
			}
			copied := node.elsewhere()
			copied.succeeds(restore...)
			copied.start()
			copied.expectClone("project", work)
		})
	}
}

func TestEncryptionAndChangesOfIt(t *testing.T) {
	node, dir := newKeptNode(t), t.TempDir()
	node.host("secret-project", limits.MiB)
	first, firstFile := node.newIdentity()
	second, secondFile := node.newIdentity()
	node.succeeds("backup", dir)
	plain := node.files(filepath.Join(dir, "chunks"))
	node.elsewhere().refuses("is not encrypted", "restore", dir, "--identity", firstFile)

	node.expect(0, []string{"backup", dir, "--encrypt-to", first}, "The earlier backup was not encrypted")
	sealed := node.files(dir)
	for path, content := range sealed {
		if _, same := plain[path]; same || (filepath.Base(path) != "graspd-backup" && !strings.HasPrefix(content, "age-encryption.org/v1\n")) {
			t.Errorf("%s is not encrypted, or has the name that it had in plain", path)
		}
		for _, secret := range []string{"secret-project", "npub1", "nsec1", node.owner.Public().String(), first} {
			if strings.Contains(strings.TrimPrefix(path, dir)+content, secret) {
				t.Errorf("%s shows %s", path, secret)
			}
		}
	}
	node.refuses("holds an encrypted backup", "backup", dir)
	node.elsewhere().refuses("give --identity", "restore", dir)
	node.elsewhere().refuses("not encrypted to any key", "restore", dir, "--identity", secondFile)
	if !maps.Equal(node.files(dir), sealed) {
		t.Error("a refused command changed the backup")
	}

	node.succeeds("backup", dir, "--encrypt-to", first+","+second)
	node.elsewhere().succeeds("restore", dir, "--identity", secondFile)
	node.expect(0, []string{"backup", dir, "--encrypt-to", second, "--encrypt-to", first}, "wrote 0 B")
	node.succeeds("backup", dir, "--encrypt-to", second)
	node.elsewhere().refuses("not encrypted to any key", "restore", dir, "--identity", firstFile)
	for path := range node.files(filepath.Join(dir, "chunks")) {
		if _, old := sealed[path]; old {
			t.Errorf("%s, which a former recipient can read, is still there", path)
		}
	}
}

func TestAnInterruptedBackupLeavesTheEarlierOneAndShutsOthersOut(t *testing.T) {
	node, dir := newKeptNode(t), t.TempDir()
	work := node.host("early", 100)
	node.succeeds("backup", dir)
	node.host("late", 8*limits.MiB)
	client, err := control.Dial(node.ctx, node.settings.DataDir)
	node.must(err)
	defer client.Close()
	ctx, interrupt := context.WithCancel(node.ctx)
	defer interrupt()
	var sent int64
	_, err = backup.Take(ctx, client, dir, backup.Recipients{}, func(bytes int64) {
		if sent += bytes; sent > 2*limits.MiB && ctx.Err() == nil {
			node.refuses("another backup or restore is using", "backup", dir)
			node.elsewhere().refuses("another backup or restore is using", "restore", dir)
			interrupt()
		}
	})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("the interrupted backup gave %v", err)
	}
	copied := node.elsewhere()
	copied.succeeds("restore", dir)
	copied.expect(0, []string{"check"}, "1 repository.")
	copied.start()
	copied.expectClone("early", work)

	node.succeeds("backup", dir)
	copied = node.elsewhere()
	copied.succeeds("restore", dir)
	copied.expect(0, []string{"check"}, "2 repositories.")
}

func TestRestoreNamesEachDamagedFileAndLeavesNothing(t *testing.T) {
	node, dir := newKeptNode(t), t.TempDir()
	node.host("project", 3*limits.MiB)
	node.succeeds("backup", dir)
	refused := func(reason string) {
		t.Helper()
		copied := node.elsewhere()
		copied.refuses(reason, "restore", dir)
		if _, err := os.Stat(copied.settings.DataDir); !errors.Is(err, fs.ErrNotExist) {
			t.Fatalf("after %q, the data directory is there: %v", reason, err)
		}
	}
	chunks, manifest, label := node.glob(dir, "chunks/*/*"), filepath.Join(dir, "manifest"), filepath.Join(dir, "graspd-backup")
	sound := node.files(dir)
	write := func(path, content string) { node.must(os.WriteFile(path, []byte(content), 0o600)) }
	for _, path := range []string{chunks[0], chunks[1], manifest} {
		node.rot(path)
		refused(path + " is damaged")
		for _, content := range []string{"", sound[path][:len(sound[path])-1], sound[chunks[2]]} {
			write(path, content)
			refused(path + " is damaged")
		}
		node.must(os.Remove(path))
		refused(path + " is missing")
		write(path, sound[path])
	}
	write(label, "graspd backup, format 2\n")
	refused("a newer graspd")
	node.refuses("a newer graspd", "backup", dir)
	write(label, "")
	refused(label + " is damaged")
	write(label, sound[label])

	node.rot(chunks[0])
	node.expect(0, []string{"backup", dir}, "Replaced 1 damaged file")
	node.elsewhere().succeeds("restore", dir)
}

func TestBackupAndRestoreRefuseWhatWouldLoseData(t *testing.T) {
	node, dir, crowded := newKeptNode(t), t.TempDir(), t.TempDir()
	node.host("project", 1000)
	link := filepath.Join(t.TempDir(), "link")
	node.must(errors.Join(os.Symlink(node.settings.GitDir(), link), os.WriteFile(filepath.Join(crowded, "manifest"), []byte("mine"), 0o600)))
	for _, inside := range []string{node.settings.DataDir, filepath.Join(node.settings.DataDir, "a", "b"), link + "/backup"} {
		node.refuses("inside the node's own", "backup", inside)
	}
	node.refuses(`holds "manifest", which is no part of a backup`, "backup", crowded)
	node.refuses("not a directory", "backup", filepath.Join(crowded, "manifest"))
	node.refuses("takes one argument", "backup")
	node.refuses("not an age public key", "backup", dir, "--encrypt-to", "")
	node.refuses("that is a secret key", "backup", dir, "--encrypt-to", "AGE-SECRET-KEY-1QQQ")
	node.elsewhere().refuses("there is no node's data", "backup", dir)
	node.elsewhere().refuses("there is no node's data", "check")
	node.elsewhere().refuses("there is no backup in", "restore", dir)
	node.elsewhere().refuses("not a file of age secret keys", "restore", dir, "--identity", filepath.Join(crowded, "manifest"))

	node.succeeds("backup", dir)
	sound := node.files(dir)
	node.refuses("is not empty", "restore", dir)
	nested, stranger := node.elsewhere(), node.elsewhere()
	nested.settings.DataDir = filepath.Join(dir, "data")
	nested.refuses("is inside the backup", "restore", dir)
	stranger.start()
	stranger.refuses("a node with another key", "backup", dir)

	pack := node.glob(node.projectFolder(), "objects/pack/*.pack")[0]
	node.rot(pack)
	node.refuses(filepath.Base(pack)+": the repository is damaged", "backup", dir)
	node.must(os.RemoveAll(node.projectFolder()))
	node.refuses("project.git: the repository is not on disk", "backup", dir)
	if !maps.Equal(node.files(dir), sound) {
		t.Error("a refused command changed the backup")
	}
}

func TestCheckFindsWrongRefsAndRepairRealignsThem(t *testing.T) {
	node := newKeptNode(t)
	work := node.host("project", 100)
	old, tip := work.Resolve("HEAD"), work.Commit()
	node.push("project", work)
	request := node.publish(wire.KindPullRequest, "", node.tag("project"), nostr.Tag{"c", string(old)})
	hosted := node.propose("elsewhere", work)
	gittest.Git(t, node.projectFolder(), "update-ref", "refs/heads/main", string(old))
	gittest.Git(t, node.projectFolder(), "update-ref", "refs/heads/\u202eextra", string(old))
	gittest.Git(t, node.projectFolder(), "update-ref", "-d", string(nip34.PullRequestRef(request.ID)))
	node.must(os.Remove(node.glob(node.settings.GitDir(), "prs/*/*/packed-refs")[0]))
	faults := []string{
		fmt.Sprintf("%s: refs/heads/main is %s, but its events call for %s\n", node.repository("project"), old, tip),
		`refs/heads/\u202eextra is`, request.ID.String() + " is absent", hosted.ID.String() + " is absent", "4 faults",
	}
	node.expect(1, []string{"check"}, faults...)
	node.must(node.server.Close())
	node.expect(0, []string{"check", "--repair"}, append(faults, "After repair: 0 faults")...)

	gittest.Git(t, node.projectFolder(), "symbolic-ref", "HEAD", "refs/heads/other")
	node.refuses("HEAD is", "check")
	node.succeeds("check", "--repair")
}

func TestRepairSetsADamagedPackAsideAndTheNodeHunts(t *testing.T) {
	node, mirror := newKeptNode(t), gittest.NewHost(t, "127.0.0.1")
	work := node.host("project", 1000, mirror.URL("project"))
	mirror.Store("project", work)
	pack := node.glob(node.projectFolder(), "objects/pack/*.pack")[0]
	node.rot(pack)
	rotten := node.files(pack)[pack]
	node.refuses("project.git: objects/pack/"+filepath.Base(pack)+" does not match its checksum", "check")

	// The hunt may or may not be over by the time that repair checks again.
	if output, _ := node.command("check", "--repair"); !strings.Contains(output, "which is missing") {
		t.Fatalf("repair said: %s", output)
	}
	if aside := node.glob(node.settings.GitDir(), "damaged/*/*/project.git/objects/pack/*.pack")[0]; node.files(aside)[aside] != rotten {
		t.Error("the damaged pack was not kept")
	}
	for _, status := node.command("check"); status != 0; _, status = node.command("check") {
		node.must(node.ctx.Err())
	}
	node.expectClone("project", work)
}

func TestRepairSaysWhatItCannotBringBack(t *testing.T) {
	node := newKeptNode(t)
	work := node.host("project", 100)
	tip, proposed := work.Resolve("HEAD"), work.Commit()
	ref := string(nip34.PullRequestRef(node.publish(wire.KindPullRequest, "", node.tag("project"), nostr.Tag{"c", string(proposed)}).ID))
	work.Git("push", node.url("project"), "HEAD:"+ref)
	node.must(errors.Join(node.server.Close(), os.RemoveAll(node.projectFolder())))
	node.refuses("is served, but is not on disk", "check")
	node.expect(1, []string{"check", "--repair"}, string(tip)+", which is missing", "push it to that ref again", "some faults remain")

	node.start()
	work.Git("push", node.url("project"), string(tip)+":refs/heads/main")
	work.Git("push", node.url("project"), "HEAD:"+ref)
	node.succeeds("check")
}
