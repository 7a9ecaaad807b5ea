package notary

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"time"

	"graspd/actors"
	"graspd/messages"
	"graspd/messages/linked"
	"graspd/messages/merkle"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// earlierRoots is how many a summary names, so that this node can stand in for a peer that is a little behind.
const earlierRoots = 8

// revision brings the last Revised up to date.
type revision struct {
	messages.Revised
	news   news
	node   linked.Key
	signer actors.Signer
	now    time.Time
}

func (r *revision) make(reader stored.Reader) error {
	r.Added, r.Removed, r.Rebuilt = nil, nil, r.news.rebuild
	grow := r.follow
	if r.Rebuilt {
		grow = r.rebuild
	}
	if err := errors.Join(grow(reader), r.readPolicy(reader), r.followForks(reader), r.followFarewells(reader)); err != nil {
		return err
	}
	if tree := r.History.Latest(); r.Rebuilt || tree.Root() != r.Summary.Revision.Root {
		signed := stored.SignedRevision{Root: tree.Root(), Events: tree.Len(), At: wire.TimestampOf(r.now)}
		signed.Signature = r.signer.Sign(signed.Statement(r.node))
		r.Summary.Revision, r.Summary.Earlier = signed, r.History.Earlier(earlierRoots)
	}
	return nil
}

func (r *revision) rebuild(reader stored.Reader) error {
	const chunk = 16384
	var tree merkle.Tree
	for after := (wire.ID{}); ; {
		ids, err := reader.ServedIDs(after, chunk)
		if err != nil || len(ids) == 0 {
			r.History, r.Fresh = merkle.HistoryOf(tree), nil
			return err
		}
		tree, after = tree.With(ids, nil), ids[len(ids)-1]
	}
}

func (r *revision) follow(reader stored.Reader) error {
	added, removed := r.news.served, []wire.ID(nil)
	for _, id := range r.news.doubtful {
		switch status, err := reader.Status(id); {
		case err != nil:
			return err
		case status == stored.Served:
			added = append(added, id)
		default:
			removed = append(removed, id)
			if r.History.Latest().Has(id) {
				r.Removed = append(r.Removed, id)
			}
		}
	}
	r.History, r.Added, r.Fresh = r.History.Then(added, removed), added, refreshed(r.Fresh, r.news)
	return nil
}

func (r *revision) readPolicy(reader stored.Reader) (err error) {
	if !r.news.policy {
		return nil
	}
	if r.Rules, err = reader.Policy(); err != nil {
		return err
	}
	if r.Registers, err = reader.Registers(); err != nil {
		return err
	}
	r.Summary.Private = r.Rules.Private()
	r.Summary.Policy, err = digest(r.Registers)
	return err
}

// digest is only ever compared with another, so its form is no part of the protocol.
func digest(registers []policy.Register) (merkle.Hash, error) {
	if len(registers) == 0 {
		return merkle.Hash{}, nil
	}
	hash := sha256.New()
	err := json.NewEncoder(hash).Encode(registers)
	return merkle.Hash(hash.Sum(nil)), err
}
