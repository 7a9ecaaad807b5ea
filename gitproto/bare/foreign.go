package bare

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"graspd/gitproto/git"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// Foreign is a bare repository in another server's folder. Only its refs and
// objects are read: git never opens it, so its configuration and hooks count for nothing.
type Foreign struct {
	// Repository is the one that it is a copy of.
	Repository nip34.Repository
	Folder     string
	// family is where ngit-grasp, from version 3, keeps the objects of all repositories
	// with one identifier. The alternates file says so too, but by a path that may
	// be true only inside its container.
	family string
}

func foreignAt(root string, repository nip34.Repository, folder string) Foreign {
	return Foreign{Repository: repository, Folder: folder, family: filepath.Join(root, ".grasp", "families", "sha1", filepath.Base(folder))}
}

// ListForeign lists the <npub>/<identifier>.git under an absolute path, by
// identifier and then owner. It goes on past owners that it cannot read, and returns their errors too.
func ListForeign(root string) (found []Foreign, unreadable []error, err error) {
	owners, err := os.ReadDir(root)
	if err != nil {
		return nil, nil, err
	}
	for _, entry := range owners {
		owner, notOwner := wire.ParseNpub(entry.Name())
		if notOwner != nil {
			continue
		}
		names, err := os.ReadDir(filepath.Join(root, entry.Name()))
		if err != nil {
			unreadable = append(unreadable, err)
		}
		for _, name := range names {
			if identifier := identifierOf(name.Name()); identifier != "" {
				repository := nip34.Repository{Owner: owner, Identifier: identifier}
				found = append(found, foreignAt(root, repository, filepath.Join(root, entry.Name(), name.Name())))
			}
		}
	}
	slices.SortFunc(found, func(a, b Foreign) int { return a.Repository.Compare(b.Repository) })
	return found, unreadable, nil
}

// identifierOf undoes folderName if that could have made the name, and otherwise takes
// it as it is, as ngit-grasp and ngit-relay write it. A name that was cut tells nothing.
func identifierOf(name string) nip34.Identifier {
	const cutBytes, hashDigits = 128, 64
	verbatim, isRepository := strings.CutSuffix(name, ".git")
	if !isRepository || (len(verbatim) == cutBytes+1+hashDigits && verbatim[cutBytes] == '+') {
		return ""
	}
	if decoded, err := url.PathUnescape(verbatim); err == nil && folderName(nip34.Identifier(decoded)) == name {
		return nip34.Identifier(decoded)
	}
	return nip34.Identifier(verbatim)
}

// FindForeign lists the folders under an absolute path that may have objects for
// a repository: its own under either spelling, and those in which these
// contributors' pull requests have their homes.
func FindForeign(root string, repository nip34.Repository, contributors []wire.PubKey) (found []Foreign) {
	parents := []string{repository.Owner.Npub()}
	if repository.PullRequests {
		parents, contributors = nil, []wire.PubKey{repository.Owner}
	}
	for _, key := range contributors {
		parents = append(parents, filepath.Join("prs", key.String()), filepath.Join("prs", key.Npub()))
	}
	names := []string{folderName(repository.Identifier)}
	// An identifier is a stranger's text, and must not lead out of its owner's folder.
	if verbatim := string(repository.Identifier) + ".git"; verbatim != names[0] && !strings.Contains(verbatim, "/") {
		names = append(names, verbatim)
	}
	for _, parent := range parents {
		for _, name := range names {
			if folder := filepath.Join(root, parent, name); exists(folder) {
				found = append(found, foreignAt(root, repository, folder))
			}
		}
	}
	return found
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// Tips lists what the repository's refs point at.
func (foreign Foreign) Tips() ([]nip34.ObjectID, error) {
	refs := nip34.Refs{Tips: map[nip34.RefName]nip34.ObjectID{}}
	if _, err := os.Stat(filepath.Join(foreign.Folder, "HEAD")); err != nil {
		return nil, fmt.Errorf("not a readable bare repository: %w", err)
	}
	packed, loose := readPackedRefs(foreign.Folder, refs.Tips), readLooseRefs(foreign.Folder, refs.Tips)
	if errors.Is(loose, fs.ErrNotExist) {
		loose = nil // Some ways of copying leave out empty folders.
	}
	return refs.Objects(), cmp.Or(packed, loose)
}

// lendTo aims commands at one of the store's repositories, with the foreign objects on
// top. Git follows their alternates by itself, and these commands write nothing.
func (foreign Foreign) lendTo(folder string) func(git.Command) git.Command {
	quote := strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)
	alternates := `"` + quote.Replace(objectFolder(foreign.Folder)) + `"`
	if exists(foreign.family) {
		alternates += `:"` + quote.Replace(objectFolder(foreign.family)) + `"`
	}
	return func(command git.Command) git.Command {
		command.Environment = append(command.Environment, "GIT_ALTERNATE_OBJECT_DIRECTORIES="+alternates,
			// Summaries of the objects may be stale, and nothing could check them.
			"GIT_CONFIG_COUNT=3",
			"GIT_CONFIG_KEY_0=core.commitGraph", "GIT_CONFIG_VALUE_0=false",
			"GIT_CONFIG_KEY_1=core.multiPackIndex", "GIT_CONFIG_VALUE_1=false",
			"GIT_CONFIG_KEY_2=pack.useBitmaps", "GIT_CONFIG_VALUE_2=false")
		return view{folder: folder}.aim(command)
	}
}
