package bare

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"
	gitobject "github.com/go-git/go-git/v5/plumbing/object"

	"graspd/messages/nip34"
)

// ErrNoFile says that a commit has nothing at a path.
var ErrNoFile = errors.New("there is no such file")

// LogEntry is a commit. Its text is as it was pushed: of any length, and in any encoding.
type LogEntry struct {
	ID              nip34.ObjectID
	Subject, Author string
	At              time.Time
}

// File is what a commit has at a path. A folder's content is its names, one to a line.
type File struct {
	Path    string
	Content []byte
}

// Log follows first parents from a commit, and ends early at one that is too large.
func (store *Store) Log(repository nip34.Repository, tip nip34.ObjectID, most int) (entries []LogEntry, err error) {
	err = store.peek(repository, func(peek *peek) error {
		for next := []plumbing.Hash{plumbing.NewHash(string(tip))}; len(next) > 0 && len(entries) < most; {
			var commit gitobject.Commit
			if err := peek.decode(next[0], &commit); err != nil {
				return err
			}
			subject, _, _ := strings.Cut(strings.TrimSpace(commit.Message), "\n")
			entries = append(entries, LogEntry{
				ID: nip34.ObjectID(next[0].String()), Subject: subject, Author: commit.Author.Name, At: commit.Committer.When,
			})
			next = commit.ParentHashes
		}
		return nil
	})
	if errors.Is(err, ErrOverBudget) {
		return entries, nil
	}
	return entries, err
}

// File reads a path, without a leading slash, from a commit. A symbolic link gives its target's name.
func (store *Store) File(repository nip34.Repository, commit nip34.ObjectID, name string) (file File, err error) {
	err = store.peek(repository, func(peek *peek) error {
		root, err := peek.root(commit)
		if err == nil {
			file, err = peek.file(root, name)
		}
		return err
	})
	return file, err
}

// readmeNames are in order of preference, and match in any case.
var readmeNames = []string{"readme.md", "readme.markdown", "readme", "readme.txt", "readme.rst", "readme.adoc", "readme.org"}

// Readme reads the README at the top of a commit, following one symbolic link within the commit.
func (store *Store) Readme(repository nip34.Repository, commit nip34.ObjectID) (file File, err error) {
	err = store.peek(repository, func(peek *peek) error {
		root, err := peek.root(commit)
		if err != nil {
			return err
		}
		for _, name := range readmeNames {
			place := slices.IndexFunc(root.Entries, func(entry gitobject.TreeEntry) bool {
				return entry.Mode.IsFile() && strings.EqualFold(entry.Name, name)
			})
			if place < 0 {
				continue
			}
			file, err = peek.file(root, root.Entries[place].Name)
			if err == nil && root.Entries[place].Mode == filemode.Symlink {
				file, err = peek.file(root, path.Clean(string(file.Content)))
			}
			return err
		}
		return ErrNoFile
	})
	return file, err
}

func (peek *peek) root(id nip34.ObjectID) (*gitobject.Tree, error) {
	var commit gitobject.Commit
	if err := peek.decode(plumbing.NewHash(string(id)), &commit); err != nil {
		return nil, err
	}
	root := new(gitobject.Tree)
	return root, peek.decode(commit.TreeHash, root)
}

func (peek *peek) file(folder *gitobject.Tree, name string) (File, error) {
	for rest := name; rest != ""; {
		var step string
		step, rest, _ = strings.Cut(rest, "/")
		place := slices.IndexFunc(folder.Entries, func(entry gitobject.TreeEntry) bool { return entry.Name == step })
		if place < 0 {
			return File{}, ErrNoFile
		}
		switch entry := folder.Entries[place]; {
		case entry.Mode == filemode.Dir:
			folder = new(gitobject.Tree)
			if err := peek.decode(entry.Hash, folder); err != nil {
				return File{}, err
			}
		case entry.Mode == filemode.Submodule || rest != "":
			return File{}, ErrNoFile
		default:
			_, content, err := peek.read(entry.Hash)
			return File{Path: name, Content: content}, err
		}
	}
	listing := File{Path: name}
	for _, entry := range folder.Entries {
		listing.Content = append(listing.Content, entry.Name...)
		if entry.Mode == filemode.Dir {
			listing.Content = append(listing.Content, '/')
		}
		listing.Content = append(listing.Content, '\n')
	}
	return listing, nil
}

func (peek *peek) decode(id plumbing.Hash, into gitobject.Object) error {
	kind, content, err := peek.read(id)
	if err != nil {
		return err
	}
	var encoded plumbing.MemoryObject
	encoded.SetType(kind)
	_, _ = encoded.Write(content) // cannot fail
	if err := into.Decode(&encoded); err != nil {
		return fmt.Errorf("%s %s: %w", kind, id, err)
	}
	return nil
}
