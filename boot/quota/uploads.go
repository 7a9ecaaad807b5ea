package quota

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"graspd/gitproto/bare"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// recording is how long the repo actor may take to store an upload, and the time between two reviews.
const recording = time.Minute

// charge is a pack that was stored for an upload. It lasts as long as the upload's record.
type charge struct {
	repository nip34.Repository
	id         wire.ID
	// client is zero for an upload from before the start: addresses are never written down.
	client netip.Prefix
	bytes  int64
	// recordedBy is when the lack of a record begins to mean that the upload is over.
	recordedBy time.Time
}

func newCharge(arrival bare.Arrival, bytes int64) *charge {
	return &charge{repository: arrival.Into, id: arrival.Upload, client: arrival.Client, bytes: bytes, recordedBy: time.Now().Add(recording)}
}

// standsFor also takes the record with no id, which is of packs that were refused once stored and are yet to be pruned.
func (charge *charge) standsFor(upload stored.Upload) bool {
	return upload.Repository == charge.repository && (upload.ID == charge.id || (upload.ID == wire.ID{} && upload.Bytes > 0))
}

// uploads is the charges, and their sums.
type uploads struct {
	charges map[nip34.Identifier][]*charge
	clients map[netip.Prefix]int64
	total   int64
}

func newUploads() uploads {
	return uploads{charges: map[nip34.Identifier][]*charge{}, clients: map[netip.Prefix]int64{}}
}

func (uploads *uploads) add(charge *charge) {
	identifier := charge.repository.Identifier
	uploads.charges[identifier] = append(uploads.charges[identifier], charge)
	uploads.sum(charge.client, charge.bytes)
}

func (uploads *uploads) sum(client netip.Prefix, bytes int64) {
	uploads.total += bytes
	if uploads.clients[client] += bytes; uploads.clients[client] == 0 {
		delete(uploads.clients, client)
	}
}

// release drops the charges that have no record among those read at a time.
func (uploads *uploads) release(identifier nip34.Identifier, records []stored.Upload, readAt time.Time) {
	uploads.charges[identifier] = slices.DeleteFunc(uploads.charges[identifier], func(charge *charge) bool {
		over := !readAt.Before(charge.recordedBy) && !slices.ContainsFunc(records, charge.standsFor)
		if over {
			uploads.sum(charge.client, -charge.bytes)
		}
		return over
	})
	if len(uploads.charges[identifier]) == 0 {
		delete(uploads.charges, identifier)
	}
}

// Recorded says that the repo actor has answered an upload's push, so that its room can be given back without delay.
func (warden *Warden) Recorded(repository nip34.Repository, id wire.ID) {
	warden.mutex.Lock()
	defer warden.mutex.Unlock()
	for _, charge := range warden.uploads.charges[repository.Identifier] {
		if charge.repository == repository && charge.id == id {
			charge.recordedBy = time.Now()
		}
	}
}

// checkUploads needs the warden's mutex. With a refusal, it picks the charges that stand in the way.
func (allowance *allowance) checkUploads(rules *policy.Policy, bytes int64) (inTheWay func(*charge) bool, _ *bare.Refusal) {
	if allowance.Purpose != bare.Uploaded {
		return nil, nil
	}
	warden := allowance.warden
	own, total := warden.uploads.clients[allowance.Client]+bytes, warden.uploads.total+bytes
	for other := range warden.open {
		if other != allowance && other.Purpose == bare.Uploaded {
			if total += other.bytes; other.Client == allowance.Client {
				own += other.bytes
			}
		}
	}
	refuse := func(quota policy.Quota, whose string) *bare.Refusal {
		return &bare.Refusal{Reason: fmt.Sprintf("this would exceed %s quota of %s for pull requests that have not been published (%s): "+
			"publish the pull request first", whose, size(rules.Amount(quota)), quota)}
	}
	if most := rules.Amount(policy.NodeUploadBytes); most > 0 && total > most {
		return everyCharge, refuse(policy.NodeUploadBytes, "this node's")
	}
	if most := rules.Amount(policy.AddressUploadBytes); most > 0 && own > most {
		return func(charge *charge) bool { return charge.client == allowance.Client }, refuse(policy.AddressUploadBytes, "your address's")
	}
	return nil, nil
}

func everyCharge(*charge) bool { return true }

// reclaimUploads looks for uploads that have been claimed or have expired, but only if that could avert a refusal.
func (allowance *allowance) reclaimUploads(rules *policy.Policy, bytes int64) error {
	warden := allowance.warden
	if rules.Amount(policy.NodeUploadBytes) > 0 {
		if err := warden.recall(); err != nil {
			return err
		}
	}
	warden.mutex.Lock()
	inTheWay, refusal := allowance.checkUploads(rules, bytes)
	warden.mutex.Unlock()
	if refusal == nil {
		return nil
	}
	return warden.review(inTheWay)
}

// review reads the records of the picked charges.
func (warden *Warden) review(pick func(*charge) bool) error {
	warden.reviewing.Lock()
	defer warden.reviewing.Unlock()
	var identifiers []nip34.Identifier
	warden.mutex.Lock()
	for identifier, charges := range warden.uploads.charges {
		if slices.ContainsFunc(charges, pick) {
			identifiers = append(identifiers, identifier)
		}
	}
	warden.mutex.Unlock()
	for _, identifier := range identifiers {
		readAt := time.Now()
		dossier, err := warden.chargedPart(identifier)
		if err != nil {
			return err
		}
		warden.mutex.Lock()
		warden.uploads.release(identifier, dossier.Uploads, readAt)
		warden.mutex.Unlock()
	}
	return nil
}

// chargedPart reads the rows of those owners of an identifier who have charges.
func (warden *Warden) chargedPart(identifier nip34.Identifier) (part stored.Dossier, err error) {
	var owners []wire.PubKey
	warden.mutex.Lock()
	for _, charge := range warden.uploads.charges[identifier] {
		owners = append(owners, charge.repository.Owner)
	}
	warden.mutex.Unlock()
	slices.SortFunc(owners, wire.PubKey.Compare)
	err = warden.node.Events.View(func(reader stored.Reader) (err error) {
		part, err = reader.DossierPart(identifier, stored.DossierKeys{People: slices.Compact(owners)})
		return err
	})
	return part, err
}

// reviewRegularly keeps the charges as few as the records.
func (warden *Warden) reviewRegularly(ctx context.Context) {
	for ticks := time.Tick(recording); ; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		if err := warden.review(everyCharge); err != nil {
			warden.node.Log.Warn("could not review the unclaimed uploads", "error", err)
		}
	}
}

// recall charges, once, the uploads from before the start.
func (warden *Warden) recall() error {
	if warden.recalled.Load() {
		return nil
	}
	warden.reviewing.Lock()
	defer warden.reviewing.Unlock()
	identifiers, err := warden.node.Events.Unsettled()
	if err != nil {
		return err
	}
	for _, identifier := range identifiers {
		dossier, err := warden.dossier(identifier)
		if err != nil {
			return err
		}
		warden.mutex.Lock()
		for _, upload := range dossier.Uploads {
			charged := func(charge *charge) bool { return charge.repository == upload.Repository && charge.id == upload.ID }
			if upload.Bytes > 0 && !slices.ContainsFunc(warden.uploads.charges[identifier], charged) {
				warden.uploads.add(&charge{repository: upload.Repository, id: upload.ID, bytes: upload.Bytes})
			}
		}
		warden.mutex.Unlock()
	}
	warden.recalled.Store(true)
	return nil
}
