package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"graspd/boot/caller"
	"graspd/gitproto/bare"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// adopter takes objects from another server's git folder. With no root, it does nothing.
type adopter struct {
	*importing
	root  string
	found []bare.Foreign
	// troubled has the folders that have been complained of, so that each is once.
	troubled   map[string]bool
	unreadable []error
	// waiting are the events that were held when the import began.
	waiting []wire.ID
}

func (job *importing) newAdopter(root string) (*adopter, error) {
	adopter := &adopter{importing: job, root: root, troubled: map[string]bool{}}
	if root == "" {
		return adopter, nil
	}
	var err error
	switch adopter.found, adopter.unreadable, err = bare.ListForeign(root); {
	case errors.Is(err, fs.ErrPermission), errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("--git-dir: %w; the node reads it itself, so its user must be able to see it", err)
	case err != nil:
		return nil, fmt.Errorf("--git-dir: %w", err)
	}
	for _, pattern := range []string{"npub1*", "prs/*/*.git"} {
		if matches, _ := fs.Glob(os.DirFS(root), pattern); len(matches) > 0 {
			return adopter, nil
		}
	}
	for _, usual := range []string{"git", "repos"} {
		if found, _, _ := bare.ListForeign(filepath.Join(root, usual)); len(found) > 0 {
			return nil, fmt.Errorf("--git-dir: the repositories are one level down; give %s", filepath.Join(root, usual))
		}
	}
	return nil, fmt.Errorf("--git-dir: %s has no <npub>/<identifier>.git", root)
}

func (adopter *adopter) complain(folder string, err error) {
	if !adopter.troubled[folder] {
		adopter.troubled[folder] = true
		adopter.summary.Troubled++
		adopter.tell(report{News: News{Trouble: fmt.Sprintf("%s: %v", folder, err)}})
	}
}

// adoptRefs takes all that the foreign refs reach, announced here or not. The
// refs themselves are nobody's signed word, and are left behind.
func (adopter *adopter) adoptRefs(ctx context.Context) error {
	for _, err := range adopter.unreadable {
		if failure, named := errors.AsType[*fs.PathError](err); named {
			adopter.complain(failure.Path, failure.Err)
		}
	}
	for i, foreign := range adopter.found {
		adopter.tell(report{News: News{Progress: &Progress{Stage: Adopting, Done: int64(i), Total: int64(len(adopter.found))}}})
		if i == 0 || adopter.found[i-1].Repository.Identifier != foreign.Repository.Identifier {
			if err := adopter.noteWaiting(foreign.Repository.Identifier); err != nil {
				return err
			}
		}
		tips, err := foreign.Tips()
		if err != nil {
			adopter.complain(foreign.Folder, err)
		}
		if len(tips) == 0 {
			continue
		}
		if err := adopter.Disk.Create(foreign.Repository); err != nil {
			return err
		}
		if i > 0 && adopter.found[i-1].Repository.Identifier == foreign.Repository.Identifier {
			// Co-maintainers then share packs. If the other lacks a tip this fails, and adopting does it all.
			_ = adopter.Disk.Copy(adopter.found[i-1].Repository, foreign.Repository, tips)
		}
		absent, err := adopter.adopt(ctx, foreign, tips)
		if err != nil {
			return err
		}
		if len(absent) > 0 {
			adopter.complain(foreign.Folder, fmt.Errorf("%d of its refs' objects, such as %s, are missing or unreadable; "+
				"check its permissions and objects/info/alternates", len(absent), absent[0]))
		}
	}
	return nil
}

// adopt complains of damage, and fails only if the node does.
func (adopter *adopter) adopt(ctx context.Context, foreign bare.Foreign, wanted []nip34.ObjectID) (absent []nip34.ObjectID, err error) {
	adoption, err := adopter.Disk.Adopt(ctx, foreign, wanted)
	if errors.Is(err, bare.ErrNoRepository) {
		return nil, nil // its announcement has just expired
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", foreign.Folder, err)
	}
	if adoption.Damage != nil {
		adopter.complain(foreign.Folder, adoption.Damage)
	}
	adopter.summary.AdoptedBytes += adoption.Bytes
	return adoption.Absent, nil
}

func (adopter *adopter) dossier(identifier nip34.Identifier) (dossier stored.Dossier, err error) {
	err = adopter.Events.View(func(reader stored.Reader) (err error) {
		dossier, err = reader.Dossier(identifier)
		return err
	})
	return dossier, err
}

func (adopter *adopter) noteWaiting(identifier nip34.Identifier) error {
	dossier, err := adopter.dossier(identifier)
	for _, record := range dossier.Records {
		if record.Status == stored.Held {
			adopter.waiting = append(adopter.waiting, record.Event.ID)
		}
	}
	return err
}

// adoptAwaited looks for the objects of held events, which no foreign ref need show, and releases what it can.
func (adopter *adopter) adoptAwaited(ctx context.Context) error {
	if adopter.root == "" {
		return nil
	}
	identifiers, err := adopter.Events.Unsettled()
	if err != nil {
		return err
	}
	for _, identifier := range identifiers {
		dossier, err := adopter.dossier(identifier)
		if err != nil {
			return err
		}
		for _, need := range awaited(identifier, dossier) {
			for _, foreign := range bare.FindForeign(adopter.root, need.repository, need.contributors) {
				if _, err := adopter.adopt(ctx, foreign, need.objects); err != nil {
					return err
				}
			}
		}
		if err := caller.Settle(ctx, adopter.Post, identifier); err != nil {
			return err
		}
	}
	return nil
}

func (adopter *adopter) count() error {
	adopter.summary.Repositories = int64(len(adopter.found))
	slices.SortFunc(adopter.waiting, wire.ID.Compare)
	return adopter.Events.View(func(reader stored.Reader) (err error) {
		for _, foreign := range adopter.found {
			versions, readErr := reader.Versions(foreign.Repository.Address())
			if err = cmp.Or(err, readErr); !slices.ContainsFunc(versions, func(version stored.Record) bool { return version.Hosted }) {
				adopter.summary.Unannounced++
			}
		}
		for _, id := range slices.Compact(adopter.waiting) {
			status, readErr := reader.Status(id)
			if err = cmp.Or(err, readErr); status == stored.Served {
				adopter.summary.Released++
			}
		}
		return err
	})
}
