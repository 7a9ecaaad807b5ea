package storage

import (
	"graspd/messages/nip34"
	"graspd/messages/stored"
)

func (txn txn) PutFork(fork stored.Fork) error { return txn.ensure(forkKey(&fork), encodeFork(&fork)) }

func (txn txn) RemoveFork(fork stored.Fork) error { return txn.ensureAbsent(forkKey(&fork)) }

func (reader reader) Forks() (forks []stored.Fork, err error) {
	if err := reader.eachFork(forkTable.key(), func(fork stored.Fork) { forks = append(forks, fork) }); err != nil {
		return nil, err
	}
	return forks, nil
}

func (reader reader) eachFork(prefix []byte, visit func(stored.Fork)) error {
	return reader.each(prefix, func(_, value []byte) error {
		fork, err := decodeFork(value)
		visit(fork)
		return err
	})
}

func encodeFork(fork *stored.Fork) fields {
	return fields(nil).
		bytes(commitField, []byte(fork.Tip)).
		repository(fork.Repository).
		moment(endField, fork.ExpiresAt).
		bytes(forkAuthorField, fork.Author[:]).
		bytes(forkBranchField, []byte(fork.Branch)).
		bytes(forkNotInField, fork.NotIn[:])
}

func decodeFork(value []byte) (out stored.Fork, err error) {
	in := fieldReader{rest: value}
	for in.next() {
		switch in.field {
		case commitField:
			out.Tip = nip34.ObjectID(in.bytes)
		case repositoryField:
			out.Repository = in.repository()
		case endField:
			out.ExpiresAt = in.moment()
		case forkAuthorField:
			out.Author = in.key()
		case forkBranchField:
			out.Branch = nip34.RefName(in.bytes)
		case forkNotInField:
			out.NotIn = in.key()
		}
	}
	return out, in.err
}
