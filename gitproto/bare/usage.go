package bare

import (
	"context"
	"os"
	"path/filepath"
	"sync"

	"graspd/messages/wire"
)

// usage is the size of every repository, measured again whenever one is edited.
// Nothing of it is stored, so a crash cannot leave it wrong.
type usage struct {
	// measuring makes measuring and recording one step, so that an older figure never replaces a newer.
	measuring sync.Mutex
	folders   map[string]int64

	mutex sync.Mutex
	// owners is by npub, as their folders are named.
	owners map[string]int64
	total  int64
}

// Usage is the size of an owner's repositories and homes, and of everyone's.
// Until Count has succeeded, it has only those edited since Open.
func (store *Store) Usage(owner wire.PubKey) (ownerBytes, totalBytes int64) {
	name := owner.Npub()
	store.usage.mutex.Lock()
	defer store.usage.mutex.Unlock()
	return store.usage.owners[name], store.usage.total
}

// Count measures every repository on disk, served or not. It holds up no other call for long.
func (store *Store) Count(ctx context.Context) error {
	folders, err := store.Folders(nil)
	if err != nil {
		return err
	}
	for _, folder := range folders {
		if err := ctx.Err(); err != nil {
			return err
		}
		store.usage.measure(filepath.Join(store.root, folder.Path))
	}
	return nil
}

func (usage *usage) measure(folder string) {
	usage.measuring.Lock()
	defer usage.measuring.Unlock()
	bytes := folderBytes(folder)
	growth := bytes - usage.folders[folder]
	if usage.folders[folder] = bytes; bytes == 0 {
		delete(usage.folders, folder)
	}

	owner := filepath.Base(filepath.Dir(folder))
	usage.mutex.Lock()
	defer usage.mutex.Unlock()
	usage.total += growth
	if usage.owners[owner] += growth; usage.owners[owner] == 0 {
		delete(usage.owners, owner)
	}
}

// folderBytes counts a shared pack in full, since a repack ends the sharing
// unasked, and a retired one not at all. What cannot be read counts for nothing.
func folderBytes(folder string) (bytes int64) {
	files, _ := objectFiles(folder)
	for _, name := range visible(files) {
		bytes += fileBytes(filepath.Join(folder, name))
	}
	return bytes
}

func packBytes(packs ...pack) (bytes int64) {
	for _, pack := range packs {
		bytes += fileBytes(pack.data()) + fileBytes(pack.index())
	}
	return bytes
}

func fileBytes(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Size()
}
