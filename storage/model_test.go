package storage

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// model is a store with no indexes, which answers by looking at everything.
type model struct {
	records      map[wire.ID]stored.Record
	uploads      map[string]stored.Upload
	buriedIDs    map[string]bool
	buriedBefore map[wire.Address]uint64
}

func newModel() model {
	return model{map[wire.ID]stored.Record{}, map[string]stored.Upload{}, map[string]bool{}, map[wire.Address]uint64{}}
}

func (m model) clone() model {
	return model{maps.Clone(m.records), maps.Clone(m.uploads), maps.Clone(m.buriedIDs), maps.Clone(m.buriedBefore)}
}

// where lists the records that pass a test, newest first.
func (m model) where(test func(stored.Record) bool) (records []stored.Record) {
	for _, record := range m.records {
		if test(record) {
			records = append(records, record)
		}
	}
	slices.SortFunc(records, func(a, b stored.Record) int {
		return cmp.Or(cmp.Compare(b.Event.CreatedAt, a.Event.CreatedAt), slices.Compare(a.Event.ID[:], b.Event.ID[:]))
	})
	return records
}

func (m model) oldestFirst(test func(stored.Record) bool) []stored.Record {
	records := m.where(test)
	slices.Reverse(records)
	return records
}

func visible(record stored.Record) bool {
	expiration, err := strconv.ParseInt(record.Event.Value("expiration"), 10, 64)
	return record.Status == stored.Served && (err != nil || expiration > now.Unix())
}

func listed[T comparable](set wire.Set[T], value T) bool {
	_, found := set[value]
	return set == nil || found
}

func naiveMatch(filter wire.Filter, event *wire.Event) bool {
	matches := listed(filter.IDs, event.ID) && listed(filter.Authors, event.Author) && listed(filter.Kinds, event.Kind) &&
		event.CreatedAt >= filter.Since && (filter.Until == nil || event.CreatedAt <= *filter.Until)
	for name, values := range filter.Tags {
		has := false
		for _, tag := range event.Tags {
			has = has || (len(tag) >= 2 && tag[0] == name && listed(values, tag[1]))
		}
		matches = matches && has
	}
	return matches
}

func (m model) query(filters []wire.Filter) (events []string, count int) {
	all, limited := map[wire.ID]bool{}, map[wire.ID]bool{}
	for _, filter := range filters {
		for i, record := range m.where(func(record stored.Record) bool { return visible(record) && naiveMatch(filter, record.Event) }) {
			all[record.Event.ID] = true
			if filter.Limit == nil || i < *filter.Limit {
				limited[record.Event.ID] = true
			}
		}
	}
	for _, record := range m.where(func(record stored.Record) bool { return limited[record.Event.ID] }) {
		events = append(events, string(record.Event.JSON))
	}
	return events, len(all)
}

func (m model) versions(address wire.Address) []stored.Record {
	return m.oldestFirst(func(record stored.Record) bool {
		own, ok := record.Event.Address()
		return ok && own == address
	})
}

func (m model) pointedAt(event *wire.Event) bool {
	address, addressed := event.Address()
	return len(m.where(func(record stored.Record) bool {
		return visible(record) && (slices.Contains(slices.Collect(record.Event.TaggedIDs("eEq")), event.ID) ||
			addressed && slices.Contains(slices.Collect(record.Event.TaggedAddresses("aAq")), address))
	})) > 0
}

func (m model) deleted(event *wire.Event) bool {
	address, addressed := event.Address()
	return m.buriedIDs[event.ID.String()+event.Author.String()] || addressed && uint64(event.CreatedAt) < m.buriedBefore[address]
}

func (m model) dossier(identifier nip34.Identifier) (dossier stored.Dossier) {
	for _, record := range m.oldestFirst(func(record stored.Record) bool { return slices.Contains(nip34.Identifiers(record.Event), identifier) }) {
		if record.Status != stored.Served || !record.Event.Kind.PullRequest() {
			dossier.Records = append(dossier.Records, record)
		} else if request, err := nip34.ParsePullRequest(record.Event); err == nil {
			dossier.Proposals = append(dossier.Proposals, request.Proposal)
		}
	}
	slices.SortFunc(dossier.Proposals, func(a, b nip34.Proposal) int { return strings.Compare(a.ID.String(), b.ID.String()) })
	for _, name := range slices.Sorted(maps.Keys(m.uploads)) {
		if m.uploads[name].Repository.Identifier == identifier {
			dossier.Uploads = append(dossier.Uploads, m.uploads[name])
		}
	}
	return dossier
}

// uploadName sorts by owner, then id.
func uploadName(upload stored.Upload) string {
	return upload.Repository.Owner.String() + upload.ID.String() + string(upload.Repository.Identifier)
}

func (m model) tally() stored.Tally {
	return stored.Tally{
		Held:        len(m.where(func(record stored.Record) bool { return record.Status == stored.Held })),
		ServerLists: len(m.where(func(record stored.Record) bool { return record.Status == stored.Served && record.Event.Kind == 10317 })),
	}
}

func (m model) due(limit int) (deadlines []stored.Deadline) {
	for id, record := range m.records {
		if at := record.DueAt(); !at.IsZero() {
			deadlines = append(deadlines, stored.Deadline{ID: id, At: at})
		}
	}
	slices.SortFunc(deadlines, func(a, b stored.Deadline) int { return cmp.Or(a.At.Compare(b.At), a.ID.Compare(b.ID)) })
	return append([]stored.Deadline(nil), deadlines[:min(limit, len(deadlines))]...)
}

func (m model) unsettled() (identifiers []nip34.Identifier) {
	for _, record := range m.where(func(record stored.Record) bool { return record.Status == stored.Held }) {
		identifiers = append(identifiers, nip34.Identifiers(record.Event)...)
	}
	for _, upload := range m.uploads {
		identifiers = append(identifiers, upload.Repository.Identifier)
	}
	slices.Sort(identifiers)
	return slices.Compact(identifiers)
}
