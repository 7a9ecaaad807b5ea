package bare

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

// contents is what a repository held at one moment.
type contents struct {
	refs  nip34.Refs
	packs []pack
	// loose names the folders of objects outside packs, which only another tool makes.
	loose []string
}

// readContents needs the files held.
func readContents(folder string) (held contents, err error) {
	if held.refs, err = readRefs(folder); err != nil {
		return contents{}, err
	}
	entries, err := os.ReadDir(objectFolder(folder))
	if err != nil {
		return contents{}, err
	}
	for _, entry := range entries {
		if len(entry.Name()) == len("ff") {
			held.loose = append(held.loose, entry.Name())
		}
	}
	held.packs, err = listPacks(folder)
	return held, err
}

func (visit visit) contents() (contents, error) {
	visit.files.RLock()
	defer visit.files.RUnlock()
	return readContents(visit.folder)
}

func (held contents) hasPack(wanted pack) bool {
	return slices.ContainsFunc(held.packs, func(own pack) bool { return own.name() == wanted.name() })
}

// workshop is a scratch repository that shows some contents through symbolic
// links. Git works there undisturbed by pushes, and leaves nothing in the real one if it is killed.
type workshop struct {
	store  *Store
	folder string
}

// openWorkshop returns a workshop for the caller to close, even on failure.
func (store *Store) openWorkshop(source string, held contents) (workshop, error) {
	shop := workshop{store: store, folder: store.scratchPath()}
	refs, err := encodePackedRefs(held.refs)
	if err = errors.Join(err, writeEmptyRepository(shop.folder)); err != nil {
		return shop, err
	}
	errs := []error{
		os.WriteFile(filepath.Join(shop.folder, "packed-refs"), refs, fileMode),
		os.MkdirAll(packFolder(shop.output()), folderMode),
	}
	for _, pack := range held.packs {
		for _, file := range []string{pack.data(), pack.index()} {
			errs = append(errs, os.Symlink(file, filepath.Join(packFolder(shop.folder), filepath.Base(file))))
		}
	}
	for _, name := range held.loose {
		errs = append(errs, os.Symlink(filepath.Join(objectFolder(source), name), filepath.Join(objectFolder(shop.folder), name)))
	}
	return shop, errors.Join(errs...)
}

func (shop workshop) close() { shop.store.discard(shop.folder) }

// output is laid out as a quarantine is.
func (shop workshop) output() string { return filepath.Join(shop.folder, "output") }

func (shop workshop) run(ctx context.Context, command git.Command) error {
	ctx = git.Background(ctx)
	return atLowPriority(func() error { return shop.store.runner.Run(ctx, view{folder: shop.folder}.aim(command)) })
}

// pack runs a pack-objects command, and flushes what it wrote to the disk.
func (shop workshop) pack(ctx context.Context, command git.Command) (pack, error) {
	command.Operands = []string{filepath.Join(packFolder(shop.output()), "pack")}
	if err := shop.run(ctx, command); err != nil {
		return pack{}, err
	}
	made, err := sealPack(shop.output())
	if err == nil && made.hasBitmap() {
		err = syncPaths(made.bitmap())
	}
	return made, err
}

// writeGraph makes a commit graph of what the refs reach. A repository does without one if that fails.
func (shop workshop) writeGraph(ctx context.Context) {
	err := shop.run(ctx, git.Command{Words: git.Words("commit-graph", "write", "--reachable", "--no-progress")})
	if graph := graphFile(shop.folder); err == nil && exists(graph) {
		err = syncPaths(graph)
	}
	if err != nil {
		shop.store.discard(graphFile(shop.folder))
		shop.store.log.Debug("cannot write a commit graph", "error", err)
	}
}

// deliverGraph moves the commit graph in, if there is one. The caller holds the files.
func (shop workshop) deliverGraph(folder string) error {
	if !exists(graphFile(shop.folder)) {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(graphFile(folder)), folderMode); err != nil {
		return err
	}
	return os.Rename(graphFile(shop.folder), graphFile(folder))
}

func graphFile(folder string) string {
	return filepath.Join(objectFolder(folder), "info", "commit-graph")
}

// dropSummaries must come before objects go, since git believes a summary that lists them.
func dropSummaries(folder string) error {
	graph := graphFile(folder)
	for _, path := range []string{graph, graph + "s", filepath.Join(packFolder(folder), "multi-pack-index")} {
		if exists(path) {
			if err := errors.Join(os.RemoveAll(path), syncPaths(filepath.Dir(path))); err != nil {
				return err
			}
		}
	}
	return nil
}
