package bare

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// pack is a pack file and its index. Git sees it only while both are there.
//
// A pack's objects reach only into itself and packs that arrived earlier. So a
// repository stays complete at every step if packs are added oldest first and
// removed newest first. The index's modification time records that order.
type pack struct {
	// path lacks the extension. Its last part is made from the pack's checksum.
	path      string
	arrivedAt time.Time
}

func (pack pack) name() string  { return filepath.Base(pack.path) }
func (pack pack) data() string  { return pack.path + ".pack" }
func (pack pack) index() string { return pack.path + ".idx" }

// bitmap is the file, which only a repository's oldest pack may have, that saves a clone from walking history.
func (pack pack) bitmap() string { return pack.path + ".bitmap" }

func (pack pack) hasBitmap() bool { return exists(pack.bitmap()) }

func objectFolder(folder string) string { return filepath.Join(folder, "objects") }
func packFolder(folder string) string   { return filepath.Join(folder, "objects", "pack") }

// listPacks lists the packs of a repository or a quarantine, oldest first.
func listPacks(folder string) ([]pack, error) {
	entries, err := os.ReadDir(packFolder(folder))
	if err != nil {
		return nil, err
	}
	var packs []pack
	for _, entry := range entries {
		name, isIndex := strings.CutSuffix(entry.Name(), ".idx")
		if !isIndex {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			return nil, err
		}
		packs = append(packs, pack{path: filepath.Join(packFolder(folder), name), arrivedAt: info.ModTime()})
	}
	slices.SortStableFunc(packs, func(a, b pack) int { return a.arrivedAt.Compare(b.arrivedAt) })
	return packs, nil
}

// sealPack finds the pack that git wrote in a quarantine, and flushes it to the disk.
func sealPack(quarantine string) (pack, error) {
	packs, err := listPacks(quarantine)
	if err != nil {
		return pack{}, err
	}
	if len(packs) != 1 {
		return pack{}, errors.New("git did not write exactly one pack")
	}
	return packs[0], syncPaths(packs[0].data(), packs[0].index())
}

// moveInto makes a sealed pack a repository's newest. The same pack again
// replaces the first, and keeps its place.
func (pack pack) moveInto(folder string) error {
	others, err := listPacks(folder)
	if err != nil {
		return err
	}
	arrivedAt := time.Now()
	for _, other := range others {
		if other.name() == pack.name() {
			arrivedAt = other.arrivedAt
			break
		}
		// The clock may step back, and some disks keep only whole seconds.
		if next := other.arrivedAt.Add(time.Second); next.After(arrivedAt) {
			arrivedAt = next
		}
	}
	return pack.moveIntoAt(folder, arrivedAt)
}

// moveIntoAt dates the pack while it is still private: an index in place may be linked from other repositories.
func (pack pack) moveIntoAt(folder string, arrivedAt time.Time) error {
	if err := os.Chtimes(pack.index(), arrivedAt, arrivedAt); err != nil {
		return err
	}
	return pack.place(folder, os.Rename)
}

// place puts the pack in a repository by renaming or linking, the index last.
func (pack pack) place(folder string, put func(from, to string) error) error {
	files := []string{pack.data(), pack.index()}
	if pack.hasBitmap() {
		files = slices.Insert(files, 1, pack.bitmap())
	}
	for _, file := range files {
		if err := put(file, filepath.Join(packFolder(folder), filepath.Base(file))); err != nil {
			return err
		}
	}
	return syncPaths(packFolder(folder))
}

// inventory lists a repository's packs, and says whether it has other objects
// too, as it may after an operator's "git gc". The caller holds the files.
func inventory(folder string) (packs []pack, loose bool, err error) {
	entries, err := os.ReadDir(objectFolder(folder))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, false, ErrNoRepository
	} else if err != nil {
		return nil, false, err
	}
	loose = slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		return entry.Name() != "pack" && entry.Name() != "info"
	})
	packs, err = listPacks(folder)
	return packs, loose, err
}

func (visit visit) inventory() (packs []pack, loose bool, err error) {
	visit.files.RLock()
	defer visit.files.RUnlock()
	return inventory(visit.folder)
}

// empty reports whether the repository exists and has no objects.
func (visit visit) empty() (bool, error) {
	packs, loose, err := visit.inventory()
	return err == nil && len(packs) == 0 && !loose, err
}

// count reads the number of objects from the pack's header.
func (pack pack) count() (int, error) {
	file, err := os.Open(pack.data())
	if err != nil {
		return 0, err
	}
	defer file.Close()
	var header struct{ Signature, Version, Objects uint32 }
	err = binary.Read(file, binary.BigEndian, &header)
	return int(header.Objects), err
}
