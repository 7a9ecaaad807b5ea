package bare

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha1"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
)

// Grace is the least time for which an object is unreachable before it is pruned,
// and so the least between two reviews of a repository.
const Grace = 14 * 24 * time.Hour

// review finds the objects that nothing reaches. It prunes those that the last
// review found too, unless they have been asked for since, and condemns the rest.
func (tending *tending) review(ctx context.Context, named func() ([]nip34.ObjectID, error)) error {
	folder := tending.visit.folder
	held, err := tending.visit.contents()
	if err != nil {
		return err
	}
	last, err := readLastReview(folder)
	if err != nil || last.saw == held.digest() || len(held.packs)+len(held.loose) == 0 {
		return err
	}
	if dueAt := last.at.Add(Grace); tending.now.Before(dueAt) {
		tending.returnBy(dueAt)
		return nil
	}
	listed, err := readCondemned(folder)
	if err != nil {
		return err
	}
	keep, err := named()
	if err != nil {
		return err
	}
	shop, err := tending.store.openWorkshop(folder, held)
	defer shop.close()
	if err != nil {
		return err
	}
	found, err := shop.census(ctx, held.refs.Objects(), keep)
	if err != nil {
		return err
	}
	// A spared object is a root, so that all it reaches stays too.
	spared := slices.DeleteFunc(slices.Clone(found.unreached), listed.has)
	if len(spared) < len(found.unreached) {
		if err := tending.prune(ctx, shop, held, listed, slices.Concat(found.kept, spared), found.total); err != nil {
			return err
		}
	}
	this := lastReview{at: tending.now}
	if len(found.unreached)+len(found.kept) == 0 {
		this.saw = held.digest()
	}
	return tending.condemn(this, found.unreached)
}

func (tending *tending) condemn(this lastReview, unreached []nip34.ObjectID) error {
	folder := tending.visit.folder
	return tending.visit.tidy(func() error {
		current, err := readContents(folder)
		if err != nil {
			return err
		}
		if this.saw != current.digest() {
			tending.returnBy(this.at.Add(Grace))
		}
		if err := tending.store.replaceFile(condemnedFile(folder), encodeCondemned(this, unreached)); err != nil {
			return err
		}
		// The refs may have gone back to one of them during the review.
		return errors.Join(reprieve(folder, current.refs.Objects()), syncPaths(folder))
	})
}

// prune leaves only what the refs and the roots reach. It gives up if anything
// may have come to rely on another object since the contents and the list were read.
func (tending *tending) prune(ctx context.Context, shop workshop, held contents, listed condemned, roots []nip34.ObjectID, total int) error {
	if err := tending.store.spare(held.packs, Pruning); err != nil {
		return err
	}
	survivors, err := shop.pack(ctx, git.Command{
		Words: git.Words("pack-objects", "--revs", "--all", "--write-bitmap-index", "--delta-base-offset", "--threads=1", "--quiet"),
		Stdin: strings.NewReader(idLines("", roots)),
	})
	if err != nil {
		return err
	}
	count, err := survivors.count()
	if err != nil {
		return err
	}
	shop.writeGraph(ctx)

	visit := tending.visit
	return tending.swap(ctx, func() error {
		current, contentsErr := readContents(visit.folder)
		stillListed, listErr := readCondemned(visit.folder)
		if err := errors.Join(contentsErr, listErr); err != nil {
			return err
		}
		if current.digest() != held.digest() || !bytes.Equal(stillListed, listed) {
			return ErrOvertaken
		}
		if err := errors.Join(tending.store.Unshelve(visit.repository, Outgoing), dropSummaries(visit.folder)); err != nil {
			return err
		}
		if err := tending.replace(held.packs, held.loose, survivors); err != nil {
			return err
		}
		tending.PrunedObjects = max(0, total-count)
		return shop.deliverGraph(visit.folder)
	})
}

// census is how a repository's objects stand.
type census struct {
	total int
	// kept are the named objects that are present and are no ref's tip.
	kept []nip34.ObjectID
	// unreached are in order.
	unreached []nip34.ObjectID
}

// rawID takes a third of the memory of an id as text.
type rawID [sha1.Size]byte

func (id rawID) compare(other rawID) int { return bytes.Compare(id[:], other[:]) }

// census fails if a tip's history is not all there, so that damage is not made worse.
func (shop workshop) census(ctx context.Context, tips, named []nip34.ObjectID) (census, error) {
	types, err := shop.store.lookUp(ctx, view{folder: shop.folder}, named)
	if err != nil {
		return census{}, err
	}
	for _, tip := range tips {
		delete(types, tip)
	}
	kept, _ := partition(named, types)

	var all []rawID // Git lists them in order.
	err = shop.eachID(ctx, git.Command{Words: git.Words("cat-file", "--buffer", "--batch-all-objects", "--batch-check=%(objectname)")},
		func(id rawID) { all = append(all, id) })
	if err != nil {
		return census{}, err
	}
	reached := make([]bool, len(all))
	walk := git.Command{
		Words: git.Words("rev-list", "--objects", "--no-object-names", "--stdin"),
		Stdin: strings.NewReader(idLines("", tips) + idLines("", kept)),
	}
	err = shop.eachID(ctx, walk, func(id rawID) {
		if at, found := slices.BinarySearchFunc(all, id, rawID.compare); found {
			reached[at] = true
		}
	})
	result := census{total: len(all), kept: kept}
	for at, id := range all {
		if !reached[at] {
			result.unreached = append(result.unreached, nip34.ObjectID(hex.EncodeToString(id[:])))
		}
	}
	return result, err
}

// eachID runs a command that prints one id to a line.
func (shop workshop) eachID(ctx context.Context, command git.Command, visit func(rawID)) error {
	reader, writer := io.Pipe()
	command.Stdout = writer
	done := make(chan error, 1)
	go func() {
		err := shop.run(ctx, command)
		done <- errors.Join(err, writer.Close())
	}()
	var err error
	lines := bufio.NewScanner(reader)
	for err == nil && lines.Scan() {
		if raw, notHex := hex.DecodeString(lines.Text()); notHex == nil && len(raw) == sha1.Size {
			visit(rawID(raw))
		} else {
			err = fmt.Errorf("git listed %.80q as an object", lines.Text())
		}
	}
	return errors.Join(err, lines.Err(), reader.Close(), <-done)
}
