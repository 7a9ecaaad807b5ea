package backup

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// All that a backup's folder holds.
const (
	labelName    = "graspd-backup"
	manifestName = "manifest"
	chunksName   = "chunks"
	draftsName   = "tmp"
)

const (
	formatVersion = 1
	labelFormat   = "graspd backup, format %d\n"
	// A plain backup has the node's key in it.
	privateFile   = 0o600
	privateFolder = 0o700
)

// vault is a backup's folder, locked by way of its label. No link in it can lead outside.
type vault struct {
	dir   string
	root  *os.Root
	label *os.File
}

// claimVault opens a folder for writing, if it is empty or holds this node's backup.
func claimVault(dir string, node, lineage key) (*vault, error) {
	if err := makeFolder(dir); err != nil {
		return nil, err
	}
	names, err := namesIn(dir)
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		if !slices.Contains(names, labelName) || !slices.Contains([]string{labelName, manifestName, chunksName, draftsName}, name) {
			return nil, fmt.Errorf("%s holds %q, which is no part of a backup; give a new or empty folder", dir, name)
		}
	}
	vault, label, err := lockVault(dir, os.O_RDWR|os.O_CREATE, syscall.LOCK_EX)
	if err != nil {
		return nil, err
	}
	if err := vault.prepare(label, fmt.Sprintf(labelFormat+"node %x\n", formatVersion, node[:]), fmt.Sprintf("lineage %x\n", lineage[:])); err != nil {
		vault.close()
		return nil, err
	}
	return vault, nil
}

func (vault *vault) prepare(label, nodeLines, lineageLine string) error {
	own := nodeLines + lineageLine
	if earlier, err := vault.protection(); err != nil {
		return err
	} else if label == "" && earlier == absent {
		_, err := vault.label.WriteString(own)
		if err := errors.Join(err, vault.label.Sync(), vault.syncFolder(".")); err != nil {
			return err
		}
	} else if err := vault.checkFormat(label); err != nil {
		return err
	} else if !strings.HasPrefix(label, nodeLines) {
		return fmt.Errorf("%s holds the backup of a node with another key, which this one would destroy; give a new or empty folder", vault.dir)
	} else if label != own {
		// A key that comes from the settings outlives the loss of the data directory.
		return fmt.Errorf("%s holds a backup with this node's key, but the node has since started afresh, and would destroy it; "+
			"if the node has lost its data, use graspd restore, and otherwise give a new or empty folder", vault.dir)
	}
	return vault.explain(errors.Join(vault.root.RemoveAll(draftsName),
		vault.root.Mkdir(draftsName, privateFolder), vault.root.MkdirAll(chunksName, privateFolder)))
}

// openVault opens a backup for reading, and writes nothing to it.
func openVault(dir string) (*vault, error) {
	vault, label, err := lockVault(dir, os.O_RDONLY, syscall.LOCK_SH)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("there is no backup in %s: %w", dir, err)
	} else if err != nil {
		return nil, err
	}
	if err := vault.checkFormat(label); err != nil {
		vault.close()
		return nil, err
	}
	return vault, nil
}

func lockVault(dir string, flags, mode int) (_ *vault, label string, err error) {
	vault := &vault{dir: dir}
	if vault.root, err = os.OpenRoot(dir); err != nil {
		return nil, "", err
	}
	if vault.label, _, err = vault.openPlainFile(labelName, flags); err == nil {
		err = lock(vault.label, mode, "another backup or restore is using "+dir+"; try again when it has ended")
	}
	var text []byte
	if err == nil {
		const mostBytes = 4096
		text, err = io.ReadAll(io.LimitReader(vault.label, mostBytes))
	}
	if err != nil {
		vault.close()
		return nil, "", err
	}
	return vault, string(text), nil
}

func (vault *vault) checkFormat(label string) error {
	var version int
	if _, err := fmt.Sscanf(label, labelFormat, &version); err != nil || version < 1 {
		return fmt.Errorf("%s is damaged: it names no format", vault.pathOf(labelName))
	} else if version > formatVersion {
		return fmt.Errorf("a newer graspd wrote %s in format %d, and this one knows format %d", vault.dir, version, formatVersion)
	}
	return nil
}

// close has nothing to flush.
func (vault *vault) close() {
	if vault.label != nil {
		unlock(vault.label)
	}
	_ = vault.root.Close()
}

func (vault *vault) pathOf(name string) string { return filepath.Join(vault.dir, name) }

// explain adds the folder, which a root leaves out of its errors.
func (vault *vault) explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("in %s: %w", vault.dir, err)
}

func (vault *vault) syncFolder(name string) error {
	folder, err := vault.root.Open(name)
	if err != nil {
		return vault.explain(err)
	}
	return errors.Join(folder.Sync(), folder.Close())
}

// sweep removes the chunks that are not listed, and nothing else. It returns their size.
func (vault *vault) sweep(listed []uint64) (freedBytes int64, err error) {
	slices.Sort(listed)
	err = fs.WalkDir(vault.root.FS(), chunksName, func(name string, entry fs.DirEntry, err error) error {
		var id key
		if err != nil || entry.IsDir() || id.UnmarshalText([]byte(path.Base(name))) != nil || chunkID(id).path() != name {
			return err
		}
		if _, needed := slices.BinarySearch(listed, chunkID(id).mark()); needed {
			return nil
		}
		info, err := entry.Info()
		if err != nil {
			return err
		}
		freedBytes += info.Size()
		return vault.root.Remove(name)
	})
	return freedBytes, vault.explain(err)
}
