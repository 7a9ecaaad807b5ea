package bare

import (
	"errors"
	"os"
	"path/filepath"

	"graspd/messages/nip34"
)

// Specimen lends a scratch repository like the store's own, in which git can be
// asked what it supports. Its HEAD is nip34.DefaultHead, which exists.
func (store *Store) Specimen(ask func(folder string) error) error {
	folder := store.scratchPath()
	defer store.discard(folder)
	refs, err := encodePackedRefs(nip34.Refs{Tips: map[nip34.RefName]nip34.ObjectID{nip34.DefaultHead: emptyTree}})
	err = errors.Join(err, os.MkdirAll(packFolder(folder), folderMode), os.Mkdir(filepath.Join(folder, "refs"), folderMode),
		os.WriteFile(filepath.Join(folder, "config"), []byte(configuration), fileMode),
		os.WriteFile(filepath.Join(folder, "HEAD"), encodeHead(nip34.DefaultHead), fileMode),
		os.WriteFile(filepath.Join(folder, "packed-refs"), refs, fileMode))
	if err != nil {
		return err
	}
	return ask(folder)
}
