package storage

import (
	"bytes"
	"crypto/sha256"
	"slices"
	"sync/atomic"

	"graspd/messages/policy"
)

// policed is a reader that also has the policy.
type policed struct {
	reader
	last *atomic.Pointer[stampedPolicy]
}

// stampedPolicy spares every event a scan. Its stamp is a hash of all the
// amendments so far, so one from a write that failed is never taken for another.
type stampedPolicy struct {
	stamp  []byte
	policy *policy.Policy
}

func (reader policed) Policy() (*policy.Policy, error) {
	stamp, _, err := reader.rows.get([]byte(policyKey))
	if err != nil {
		return nil, err
	}
	if last := reader.last.Load(); last != nil && bytes.Equal(last.stamp, stamp) {
		return last.policy, nil
	}
	var entries []policy.Entry
	err = reader.each(policyTable.key(), func(_, value []byte) error {
		entry, err := decodeEntry(value)
		entries = append(entries, entry)
		return err
	})
	if err != nil {
		return nil, err
	}
	fresh := &stampedPolicy{stamp: slices.Clone(stamp), policy: policy.New(entries)}
	reader.last.Store(fresh)
	return fresh.policy, nil
}

// Policy is the newest. It is cheap enough to ask for at each request.
func (store *Store) Policy() (*policy.Policy, error) {
	snapshot := store.snapshot()
	defer snapshot.release()
	return policed{reader{snapshot}, &store.policy}.Policy()
}

func (txn txn) Amend(amendment policy.Amendment) error {
	stamp, _, err := txn.own.get([]byte(policyKey))
	if err != nil {
		return err
	}
	key := entryKey(amendment.Item, amendment.Source)
	var value []byte
	if amendment.Remove {
		txn.own.remove(key)
	} else {
		value = encodeEntry(&amendment.Entry)
		txn.own.set(key, value)
	}
	next := sha256.Sum256(slices.Concat(stamp, key, value))
	txn.own.set([]byte(policyKey), next[:])
	return nil
}

func entryKey(item policy.Item, source policy.Source) []byte {
	return policyTable.key(hashOf(item.List), hashOf(item.Subject), []byte(source))
}

const (
	listField    = 1
	subjectField = 2
	sourceField  = 3
	amountField  = 4
	reasonField  = 5
	byField      = 6
	madeAtField  = 7
)

func encodeEntry(entry *policy.Entry) fields {
	return fields(nil).
		bytes(listField, []byte(entry.List)).
		bytes(subjectField, []byte(entry.Subject)).
		bytes(sourceField, []byte(entry.Source)).
		number(amountField, uint64(entry.Amount)).
		bytes(reasonField, []byte(entry.Reason)).
		bytes(byField, []byte(entry.By)).
		moment(madeAtField, entry.At)
}

func decodeEntry(value []byte) (out policy.Entry, err error) {
	in := fieldReader{rest: value}
	for in.next() {
		switch in.field {
		case listField:
			out.List = policy.List(in.bytes)
		case subjectField:
			out.Subject = string(in.bytes)
		case sourceField:
			out.Source = policy.Source(in.bytes)
		case amountField:
			out.Amount = int64(in.number)
		case reasonField:
			out.Reason = string(in.bytes)
		case byField:
			out.By = string(in.bytes)
		case madeAtField:
			out.At = in.moment()
		}
	}
	return out, in.err
}
