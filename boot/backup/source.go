package backup

import (
	"bufio"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"path/filepath"

	"graspd/boot/config"
	"graspd/boot/control"
	"graspd/boot/keyfile"
	"graspd/gitproto/bare"
	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/storage"
)

var describe = control.Procedure[struct{}, description]{Route: "/backup/describe"}

// description is what the command needs before it touches the folder.
type description struct {
	Key wire.PubKey
	// Seed is the same for as long as the node's key is, and as secret.
	Seed key
	// Lineage is the same for as long as the node's events are, restored or not.
	Lineage string
	// Rot says how the event store's files are damaged, if they are.
	Rot string
	// Folders are the node's own, by absolute path.
	Folders []string
}

// Source is the node's side of a backup.
type Source struct {
	Settings *config.Config
	Events   *storage.Store
	Disk     *bare.Store
	Secret   wire.Secret
}

// Serve has the node answer Take.
func (source Source) Serve(routes *http.ServeMux) {
	describe.Serve(routes, source.describe)
	serveArchive(routes, source.writeArchive)
}

func (source Source) describe(context.Context, struct{}) (node description, err error) {
	node = description{Key: source.Secret.Public(), Seed: key(sha256.Sum256([]byte("graspd backup\n" + source.Secret.Nsec())))}
	if node.Lineage, err = source.Events.Lineage(rand.Text()); err != nil {
		return description{}, err
	}
	if err := source.Events.VerifyFiles(); errors.Is(err, storage.ErrRotten) {
		node.Rot = err.Error()
	} else if err != nil {
		return description{}, err
	}
	for _, folder := range foldersOf(source.Settings) {
		if folder, err = filepath.Abs(folder); err != nil {
			return description{}, err
		}
		node.Folders = append(node.Folders, folder)
	}
	return node, nil
}

func foldersOf(settings *config.Config) []string {
	return []string{settings.DataDir, settings.EventsDir(), settings.GitDir()}
}

// writeArchive writes the node's keys on a line, the store's dump, and the repositories' tar.
func (source Source) writeArchive(out *bufio.Writer) error {
	keys, err := source.keys()
	if err != nil {
		return err
	}
	events, repositories, err := source.capture()
	if err != nil {
		return advise(err)
	}
	defer events.Close()
	defer repositories.Discard()
	if _, err := out.WriteString(keys + "\n"); err != nil {
		return err
	}
	if err := events.Dump(out); err != nil {
		return advise(err)
	}
	events.Close() // so that the store can forget old rows again
	return advise(repositories.WriteTar(out))
}

// keys reads the link key afresh, since it may have been made while the node ran.
func (source Source) keys() (string, error) {
	link, err := keyfile.Read(source.Settings.LinkKeyFile())
	if errors.Is(err, fs.ErrNotExist) {
		return source.Secret.Nsec(), nil
	}
	return source.Secret.Nsec() + " " + link.Nsec(), err
}

// SpareAdvice is for an operator whose node has lost objects, and whose next backup would forget them too.
const SpareAdvice = "While faults remain, back up to another folder, since an earlier backup may have the only sound copy: " +
	"to use it, restore it with --data-dir SPARE, run graspd import --git-dir SPARE/git, and repair again"

func advise(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%w. No backup was made, and any earlier one is as it was. To go on, run graspd check --repair. %s", err, SpareAdvice)
}

// capture pins the repositories, then freezes the events, then links the objects.
// Objects reach the disk before their events are served, and the pins keep them
// there, so the links have all that the frozen events need. If a repository that
// they serve was made too late for a pin, or has been removed, it starts again.
func (source Source) capture() (events *storage.Frozen, repositories *bare.Capture, err error) {
	const mostAttempts = 20
	var hosted, served []nip34.Repository
	for range mostAttempts {
		var pins *bare.Pins
		if pins, err = source.Disk.Pin(hosted); err != nil {
			return nil, nil, err
		}
		events = source.Events.Freeze()
		if hosted, served, err = events.Repositories(); err == nil {
			repositories, err = pins.Capture(served)
		}
		pins.Release()
		if err == nil {
			return events, repositories, nil
		}
		events.Close()
		if !errors.Is(err, bare.ErrSlipped) {
			break
		}
	}
	return nil, nil, err
}
