package repo

import (
	"slices"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// upload is a refs/nostr ref that awaits its pull request.
type upload struct {
	stored.Upload
	changed bool
	// dead uploads do not show. They stay on record, and count against the
	// quota, until their objects have been pruned.
	dead    bool
	removed bool
}

// discarded is the id of an upload that only asks for its repository to be pruned.
var discarded = wire.ID{}

// namedForEvent reports whether an upload with this id is a real one, which a pull request may claim.
func namedForEvent(id wire.ID) bool { return id != discarded && id != reservation }

func (u *upload) want() messages.Want {
	return messages.Want{Object: u.Commit, Ref: nip34.PullRequestRef(u.ID)}
}

// serves reports whether the upload can stand for a pull request's push. One
// in a home can only if the home is the pull request's.
func (u *upload) serves(proposal nip34.Proposal) bool {
	return u.ID == proposal.ID && (!u.Repository.PullRequests || slices.Contains(proposal.Homes, u.Repository))
}

// reserves reports whether the upload is a reservation, which has no objects to prune.
func (u *upload) reserves() bool {
	return u.Repository.PullRequests && u.ID == reservation && u.Bytes == 0
}

// upload returns the repository's upload with this id, adding it if need be.
func (l *ledger) upload(repository nip34.Repository, id wire.ID) *upload {
	for _, u := range l.uploads {
		if u.Repository == repository && u.ID == id {
			return u
		}
	}
	l.uploads = append(l.uploads, &upload{Upload: stored.Upload{Repository: repository, ID: id}})
	return l.uploads[len(l.uploads)-1]
}

// discard has a repository pruned, by way of an upload that is born expired.
func (l *ledger) discard(repository nip34.Repository, object nip34.ObjectID, bytes int64) *upload {
	u := l.upload(repository, discarded)
	u.Commit, u.Bytes, u.ExpiresAt, u.changed, u.dead = object, u.Bytes+bytes, l.now.UTC(), true, true
	return u
}

// discardUnclaimed prunes behind a refs/nostr ref whose pull request has gone.
func (d *decision) discardUnclaimed(p projection) {
	for _, name := range p.shown.Names() {
		id, named := name.PullRequest()
		if !named || p.commits[id] != "" {
			continue
		}
		uploaded := slices.ContainsFunc(d.uploads, func(u *upload) bool { return u.Repository == p.repository && u.ID == id })
		if _, _, found := d.proposal(id); !found && !uploaded {
			d.discard(p.repository, p.shown.Tips[name], 0)
		}
	}
}

// discardExpired prunes what had come of the states that expire in this step.
func (d *decision) discardExpired(p projection) {
	for _, e := range d.entries {
		if e.state == nil || e.fate != expired || !slices.Contains(d.scope(e), p.repository) {
			continue
		}
		stated := wire.SetOf(p.base.Objects()...)
		for _, want := range stateWants(e.state) {
			if d.survey.has(p.repository, want) && !stated.Allows(want.Object) {
				// Pruning waits for the next step, since this one may never be stored.
				d.discard(p.repository, want.Object, 0).dead, d.unsettled = false, true
				break
			}
		}
	}
}

// uploaded totals a repository's uploads.
func (l *ledger) uploaded(repository nip34.Repository) (ids []wire.ID, bytes int64) {
	for _, u := range l.uploads {
		if u.Repository == repository && !u.removed && !u.reserves() {
			ids, bytes = append(ids, u.ID), bytes+u.Bytes
		}
	}
	return ids, bytes
}

// proposal returns the held or served pull request with this id.
func (l *ledger) proposal(id wire.ID) (proposal nip34.Proposal, served, found bool) {
	if at := slices.IndexFunc(l.proposals, func(p nip34.Proposal) bool { return p.ID == id }); at >= 0 {
		return l.proposals[at], true, true
	}
	if e := l.byID[id]; e != nil && e.pull != nil && e.held() {
		return e.pull.Proposal, false, true
	}
	return nip34.Proposal{}, false, false
}

func (d *decision) expireUploads() {
	for _, u := range d.uploads {
		proposal, served, found := d.proposal(u.ID)
		switch {
		case found && (proposal.Commit != u.Commit || !u.serves(proposal)):
			u.dead = true
		case served && slices.Contains(d.destinations(proposal), u.Repository):
			u.removed = true // claimed: the ref is now the pull request's
		default:
			u.dead = actors.Due(u.ExpiresAt, d.underWay.now) && !d.underWay.pushing(u.ID)
		}
	}
}

func (l *ledger) uploadChanges(pruned []nip34.Repository) (put, removed []stored.Upload) {
	for _, u := range l.uploads {
		u.removed = u.removed || (u.dead && slices.Contains(pruned, u.Repository))
		switch {
		case u.removed:
			removed = append(removed, u.Upload)
		case u.changed:
			put = append(put, u.Upload)
		}
	}
	return put, removed
}
