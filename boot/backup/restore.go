package backup

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"filippo.io/age"

	"graspd/boot/config"
	"graspd/gitproto/bare"
	"graspd/messages/wire"
	"graspd/storage"
)

// Restored says whose backup was restored.
type Restored struct {
	Node    wire.PubKey
	TakenAt time.Time
}

// Restore fills an empty data directory. It holds a node's locks
// throughout and makes the event store valid last, so that no node can start on part
// of a backup, even after a crash. If it fails, it removes what it wrote.
func Restore(
	ctx context.Context, dir string, identities []age.Identity, settings *config.Config, log *slog.Logger, progress func(bytes int64),
) (Restored, error) {
	vault, err := openVault(dir)
	if err != nil {
		return Restored{}, err
	}
	defer vault.close()
	if err := vault.checkIdentities(identities); err != nil {
		return Restored{}, err
	}
	head, archive, err := vault.openArchive(ctx, identities, progress)
	if err != nil {
		return Restored{}, err
	}
	defer archive.Close()
	if err := checkNoOther(settings); err != nil {
		return Restored{}, err
	}
	made, err := checkVacant(dir, settings)
	if err != nil {
		return Restored{}, err
	}
	for _, path := range []string{settings.DataDir, settings.GitDir()} {
		folder, err := occupy(path)
		if err != nil {
			return Restored{}, err
		}
		defer unlock(folder)
	}
	// Another restore may have come and gone before the locks were taken.
	if _, err := checkVacant(dir, settings); err != nil {
		return Restored{}, err
	}
	if err := leaveNote(settings); err != nil {
		return Restored{}, err
	}
	loader, err := storage.NewLoader(settings.EventsDir(), log)
	if err != nil {
		return Restored{}, errors.Join(err, removeNote(settings)) // someone else's, so it is left alone
	}
	if err = unpack(ctx, bufio.NewReader(archive), loader, settings); err == nil {
		if err := loader.Close(); err != nil {
			return Restored{}, err
		}
		return Restored{Node: head.Node, TakenAt: head.TakenAt}, removeNote(settings)
	}
	if archive.err != nil && !errors.Is(archive.err, io.EOF) {
		err = archive.err // whatever was being unpacked is not to blame
	}
	return Restored{}, errors.Join(fmt.Errorf("%w; nothing was restored", err), undo(loader, settings, made))
}

func (vault *vault) checkIdentities(identities []age.Identity) error {
	manifest, err := vault.open(manifestName)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w; either no backup there was ever finished, or it has been lost", err)
	} else if err != nil {
		return err
	}
	defer manifest.Close()
	switch protection, err := vault.protection(); {
	case protection == encrypted && len(identities) == 0:
		return fmt.Errorf("the backup in %s is encrypted; give --identity with the file of its age secret key", vault.dir)
	case protection == plain && len(identities) > 0:
		return fmt.Errorf("the backup in %s is not encrypted; if that is as you expect, leave out --identity", vault.dir)
	default:
		return err
	}
}

// checkNoOther tells a restore that is under way, and so has the lock, from one that was killed.
func checkNoOther(settings *config.Config) error {
	if CheckFinished(settings) == nil {
		return nil
	}
	folder, err := occupy(settings.DataDir)
	if err != nil {
		return err
	}
	defer unlock(folder)
	return CheckFinished(settings)
}

// checkVacant returns those of the node's folders that do not exist yet.
func checkVacant(dir string, settings *config.Config) (absent []string, err error) {
	folders := foldersOf(settings)
	for _, folder := range folders {
		if inside(folder, dir) {
			return nil, fmt.Errorf("%s is inside the backup; restore somewhere else", folder)
		}
		names, err := namesIn(folder)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			// One of the others, which may be a mount point, has its own turn.
			if path := filepath.Join(folder, name); !slices.ContainsFunc(folders, func(other string) bool { return filepath.Clean(other) == path }) {
				return nil, fmt.Errorf("%s is not empty: it holds %q; restore only fills an empty data directory", folder, name)
			}
		}
		if _, err := os.Lstat(folder); errors.Is(err, fs.ErrNotExist) {
			absent = append(absent, folder)
		}
	}
	if _, err := os.Lstat(settings.KeyFile()); !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is in the way of the backup's key", settings.KeyFile())
	}
	return absent, nil
}

// occupy makes a folder, and takes the lock that a node would.
func occupy(path string) (*os.File, error) {
	if err := makeFolder(path); err != nil {
		return nil, err
	}
	folder, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	if err := lock(folder, syscall.LOCK_EX, path+" is in use by a node or another restore"); err != nil {
		return nil, errors.Join(err, folder.Close())
	}
	return folder, nil
}

func unpack(ctx context.Context, archive *bufio.Reader, loader *storage.Loader, settings *config.Config) error {
	line, err := archive.ReadSlice('\n')
	if err != nil {
		return fmt.Errorf("read the node's key: %w", err)
	}
	nodeKey, linkKey, linked := strings.Cut(strings.TrimSpace(string(line)), " ")
	secret, err := wire.ParseSecret(nodeKey)
	if err != nil {
		return fmt.Errorf("read the node's key: %w", err)
	}
	link, err := wire.ParseSecret(linkKey)
	if linked && err != nil {
		return fmt.Errorf("read the node's link key: %w", err)
	}
	if err := loader.Load(ctx, archive); err != nil {
		return err
	}
	if err := bare.ExtractTar(settings.GitDir(), archive); err != nil {
		return fmt.Errorf("unpack the repositories: %w", err)
	}
	if _, err := archive.ReadByte(); !errors.Is(err, io.EOF) {
		return errors.New("the archive goes on after its end")
	}
	if err := writeKey(settings.KeyFile(), secret); err != nil {
		return err
	}
	if linked {
		if err := writeKey(settings.LinkKeyFile(), link); err != nil {
			return err
		}
	}
	return loader.Finish()
}

func writeKey(path string, secret wire.Secret) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, privateFile)
	if err != nil {
		return err
	}
	_, err = file.WriteString(secret.Nsec() + "\n")
	return errors.Join(err, file.Sync(), file.Close(), syncPath(filepath.Dir(path)))
}

// undo removes the store and the note last, since they are what keeps a node from starting on the rest.
func undo(loader *storage.Loader, settings *config.Config, made []string) error {
	err := errors.Join(os.RemoveAll(settings.KeyFile()), os.RemoveAll(settings.LinkKeyFile()), empty(settings.GitDir()), loader.Close())
	if err == nil {
		err = empty(settings.EventsDir())
	}
	if err == nil {
		err = removeNote(settings)
	}
	for _, folder := range slices.Backward(made) {
		err = errors.Join(err, os.Remove(folder))
	}
	return err
}

func empty(folder string) error {
	names, err := namesIn(folder)
	for _, name := range names {
		err = errors.Join(err, os.RemoveAll(filepath.Join(folder, name)))
	}
	return err
}
