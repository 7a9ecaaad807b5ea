package nip34

import (
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"graspd/messages/limits"
	"graspd/messages/wire"
)

// ObjectID is a git object's name: 40 or 64 lowercase hex digits, not all zero.
type ObjectID string

// ObjectType is the kind of a git object, as git spells it.
type ObjectType string

// Git's object types.
const (
	Commit ObjectType = "commit"
	Tree   ObjectType = "tree"
	Blob   ObjectType = "blob"
	Tag    ObjectType = "tag"
)

// RefName is a full ref name that git accepts.
type RefName string

// Where each family of refs lives.
const (
	BranchPrefix      = "refs/heads/"
	TagPrefix         = "refs/tags/"
	PullRequestPrefix = "refs/nostr/"
	ForkPrefix        = "refs/forks/"
)

// Refs is what a repository shows.
type Refs struct {
	// Head is the default branch, which need not exist.
	Head RefName
	Tips map[RefName]ObjectID
}

// ParseObjectID reads an object id in either case.
func ParseObjectID(text string) (ObjectID, error) {
	const sha1Digits, sha256Digits = 40, 64
	sized := len(text) == sha1Digits || len(text) == sha256Digits
	if !sized || strings.Trim(text, "0123456789abcdefABCDEF") != "" || strings.Trim(text, "0") == "" {
		return "", fmt.Errorf("%s is not a git object id", wire.Excerpt(text))
	}
	return ObjectID(strings.ToLower(text)), nil
}

// ParseRefName applies the rules of git-check-ref-format to a name under "refs/".
func ParseRefName(text string) (RefName, error) {
	if len(text) > limits.RefNameBytes {
		return "", fmt.Errorf("ref name %s is longer than %d bytes", wire.Excerpt(text), limits.RefNameBytes)
	}
	if !strings.HasPrefix(text, "refs/") || !legalRefName(text) {
		return "", fmt.Errorf("%s is not a legal ref name", wire.Excerpt(text))
	}
	return RefName(text), nil
}

func legalRefName(text string) bool {
	forbidden := func(c rune) bool { return c <= ' ' || c == 0x7f || strings.ContainsRune(`~^:?*[\`, c) }
	if strings.ContainsFunc(text, forbidden) || strings.Contains(text, "..") ||
		strings.Contains(text, "@{") || strings.HasSuffix(text, ".") {
		return false
	}
	for part := range strings.SplitSeq(text, "/") {
		if part == "" || part[0] == '.' || strings.HasSuffix(part, ".lock") {
			return false
		}
	}
	return true
}

// Branch reports whether the ref is a branch.
func (name RefName) Branch() bool { return strings.HasPrefix(string(name), BranchPrefix) }

// Stated reports whether states govern the ref: it is a branch or a tag.
func (name RefName) Stated() bool {
	return name.Branch() || strings.HasPrefix(string(name), TagPrefix)
}

// PullRequestRef is where a pull request's commit shows.
func PullRequestRef(id wire.ID) RefName { return RefName(PullRequestPrefix + id.String()) }

// PullRequest returns the event that a refs/nostr ref is named for.
func (name RefName) PullRequest() (wire.ID, bool) {
	text, prefixed := strings.CutPrefix(string(name), PullRequestPrefix)
	id, err := wire.ParseID(text)
	return id, prefixed && err == nil
}

// folders yields "refs/heads/a/b", "refs/heads/a" and so on for
// "refs/heads/a/b/c". Git cannot hold a ref together with one of these.
func (name RefName) folders() iter.Seq[RefName] {
	return func(yield func(RefName) bool) {
		for end := len(name) - 1; end > 0; end-- {
			if name[end] == '/' && !yield(name[:end]) {
				return
			}
		}
	}
}

// Equal reports whether a client would see no difference.
func (refs Refs) Equal(other Refs) bool {
	return refs.Head == other.Head && maps.Equal(refs.Tips, other.Tips)
}

// Names lists the refs in git's order.
func (refs Refs) Names() []RefName {
	if len(refs.Tips) == 0 {
		return nil
	}
	names := slices.AppendSeq(make([]RefName, 0, len(refs.Tips)), maps.Keys(refs.Tips))
	slices.Sort(names)
	return names
}

// Objects lists what the refs point at, in order and once each.
func (refs Refs) Objects() []ObjectID {
	return slices.Compact(slices.Sorted(maps.Values(refs.Tips)))
}
