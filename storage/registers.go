package storage

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"graspd/messages/policy"
)

func registerKey(item policy.Item) []byte {
	return registerTable.key(hashOf(item.List), hashOf(item.Subject))
}

func (txn txn) PutRegister(register policy.Register) error {
	if len(register.Versions) == 0 {
		return txn.ensureAbsent(registerKey(register.Item))
	}
	return txn.ensure(registerKey(register.Item), encodeRegister(register))
}

// Register takes in a live entry that was written without it, as older versions
// do. That is why a store needs no conversion.
func (reader reader) Register(item policy.Item) (policy.Register, error) {
	value, _, err := reader.rows.get(registerKey(item))
	if err != nil {
		return policy.Register{}, err
	}
	register, err := decodeRegister(value)
	if err != nil {
		return policy.Register{}, err
	}
	register.Item = item
	value, found, err := reader.rows.get(entryKey(item, policy.Live))
	if err != nil {
		return policy.Register{}, err
	}
	entry, err := decodeEntry(value)
	return register.Adopt(policy.Amendment{Entry: entry, Remove: !found}), err
}

func (reader reader) Registers() ([]policy.Register, error) {
	items := map[policy.Item]struct{}{}
	for _, table := range []table{registerTable, policyTable} {
		// Both begin with the item, and a register has no source.
		err := reader.each(table.key(), func(_, value []byte) error {
			entry, err := decodeEntry(value)
			if entry.List.Shared() && (table == registerTable || entry.Source == policy.Live) {
				items[entry.Item] = struct{}{}
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	registers := make([]policy.Register, 0, len(items))
	for _, item := range slices.SortedFunc(maps.Keys(items), policy.Item.Compare) {
		register, err := reader.Register(item)
		if err != nil {
			return nil, err
		}
		registers = append(registers, register)
	}
	return registers, nil
}

// registers sets aside those that cannot be read. The live entry then stands for one.
func (audit *audit) registers() error {
	return audit.walk(registerTable, func(key []byte) error {
		if err := audit.checkRegister(key); !errors.Is(err, errDamaged) {
			return err
		}
		return audit.fault("register "+describeKey(key), "cannot be read", func(txn txn) error {
			if err := txn.checkRegister(key); !errors.Is(err, errDamaged) {
				return err
			}
			return txn.setAside(key)
		})
	})
}

func (reader reader) checkRegister(key []byte) error {
	value, found, err := reader.rows.get(key)
	if err != nil || !found {
		return err
	}
	register, err := decodeRegister(value)
	if !slices.Equal(key, registerKey(register.Item)) {
		return errDamaged
	}
	return err
}

// These follow an entry's fields, which a register and its versions also use.
const (
	versionField = 8
	nodeField    = 9
	stampField   = 10
	removedField = 11
)

func encodeRegister(register policy.Register) fields {
	out := fields(nil).bytes(listField, []byte(register.Item.List)).bytes(subjectField, []byte(register.Item.Subject))
	for _, version := range register.Versions {
		value := fields(nil).
			number(amountField, uint64(version.Amount)).
			bytes(reasonField, []byte(version.Reason)).
			bytes(byField, []byte(version.By)).
			moment(madeAtField, version.At).
			bytes(nodeField, version.Node[:]).
			number(stampField, uint64(version.Stamp))
		if version.Removed {
			value = value.number(removedField, 1)
		}
		out = out.bytes(versionField, value)
	}
	return out
}

func decodeRegister(value []byte) (out policy.Register, err error) {
	in := fieldReader{rest: value}
	for in.next() {
		switch in.field {
		case listField:
			out.Item.List = policy.List(in.bytes)
		case subjectField:
			out.Item.Subject = string(in.bytes)
		case versionField:
			var version policy.Version
			version, in.err = decodeVersion(in.bytes)
			out.Versions = append(out.Versions, version)
		}
	}
	return out, in.err
}

func decodeVersion(value []byte) (policy.Version, error) {
	entry, err := decodeEntry(value)
	out := policy.Version{Amount: entry.Amount, Reason: entry.Reason, By: entry.By, At: entry.At}
	in := fieldReader{rest: value}
	for in.next() {
		switch in.field {
		case nodeField:
			out.Node = in.key()
		case stampField:
			out.Stamp = policy.Stamp(in.number)
		case removedField:
			out.Removed = in.number != 0
		}
	}
	return out, cmp.Or(err, in.err)
}
