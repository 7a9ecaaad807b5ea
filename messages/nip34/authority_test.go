package nip34_test

import (
	"slices"
	"strings"
	"testing"

	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// announcements reads text such as "A: M A, m B 10; B: maintainers A", in
// which the letters A to E are keys and each author is followed by their tags.
func announcements(t *testing.T, text string) nip34.Announcements {
	all := nip34.Announcements{}
	for each := range strings.SplitSeq(text, "; ") {
		event := eventOf(wire.KindAnnouncement, "d|tool")
		event.Author = wire.PubKey{each[0]}
		for tag := range strings.SplitSeq(each[len("A:"):], ",") {
			values := strings.Fields(tag)
			for i, value := range values {
				if len(value) == 1 && value[0] >= 'A' && value[0] <= 'E' {
					values[i] = wire.PubKey{value[0]}.String()
				}
			}
			event.Tags = append(event.Tags, values)
		}
		var err error
		all[event.Author], err = nip34.ParseAnnouncement(event)
		equal(t, each, err, nil)
	}
	return all
}

func TestWhoMaintainsTheRepositoryOfA(t *testing.T) {
	for _, test := range []struct{ rule, announced, want string }{
		{"an owner alone", "A:", "A"},
		{"no announcement", "B: m A", ""},

		{"the maintainers tag is the list", "A: maintainers B bad, maintainers C; B: maintainers A; C: maintainers A", "ABC"},
		{"unless there are role tags", "A: maintainers B, o C; B: m A", "A"},
		{"even malformed ones", "A: maintainers B, m; B: m A", "A"},
		{"a moderator has no authority", "A: o B; B: m A", "A"},

		{"a start", "A: m B 10; B: m A", "AB"},
		{"an end", "A: m B 10 20; B: m A", "A"},
		{"a second start", "A: m B 10 20 30; B: m A", "AB"},
		{"a deferred end", "A: m B 10 defer; B: m A", "A"},
		{"defer as a start", "A: m B defer; B: m A", "A"},
		{"defer before the last", "A: m B 10 defer 30; B: m A", "A"},
		{"a time that is no number", "A: m B -1; B: m A", "A"},
		{"one role ended and another active", "A: M B 10 20, m B 20; B: m A", "AB"},

		{"an author absent from their tags", "A: m B; B: m A", "AB"},
		{"an author whose entry has ended", "A: m B; B: m A, m B 10 20", "A"},
		{"an author who only moderates", "A: m B; B: m A, o B", "A"},
		{"an author who also moderates", "A: m B; B: m A, o B, m B", "AB"},
		{"an owner who has left", "A: m A 10 20", ""},

		{"a lead who names themself", "A: M A, m B; B: M A", "AB"},
		{"the start is the lead", "A: M B, m C; B: M B; C: m A", "B"},
		{"who may list the owner", "A: M B; B: M B, m A", "AB"},
		{"a path of leads", "A: M B; B: M C; C: M C", "C"},
		{"an owner who has handed over", "A: M A 10 20, M B 20; B: M B, m A", "B"},
		{"a lead named twice", "A: M A, M A 10", "A"},
		{"a lead with no announcement", "A: M B", ""},
		{"a lead who names none", "A: M B; B: m A", ""},
		{"two leads", "A: M A, M B; B: M B", ""},
		{"two leads further on", "A: M B; B: M B, M C; C: M C", ""},
		{"a circle", "A: M B; B: M C; C: M B", ""},

		{"listed but silent", "A: m B", "A"},
		{"listed but not listing back", "A: m B; B: m B", "A"},
		{"listing but not listed", "A:; B: m A", "A"},
		{"an acceptance that has ended", "A: m B; B: m A 10 20", "A"},
		{"the invited cannot invite", "A: m B; B: m C; C: m A, m B", "A"},
		{"nor confirm each other", "A: m B, m C; B: m C; C: m B", "A"},
		{"maintainers invite others", "A: m B; B: m A, m C; C: m B, m D; D: m A", "ABCD"},
		{"until nothing changes", "A: m B, m C, m D; B: m C; C: m D; D: m A", "ABCD"},
		{"one who left passes nothing on", "A: m B; B: m A, m C, m B 10 20; C: m A", "A"},
	} {
		var got []byte
		for _, key := range announcements(t, test.announced).Maintainers(wire.PubKey{'A'}) {
			got = append(got, key[0])
		}
		slices.Sort(got)
		equal(t, test.rule, string(got), test.want)
	}
}

func TestAnAnnouncementListsThoseInAnyActiveRole(t *testing.T) {
	announcement := announcements(t, "A: M B, m C, o D, m E 10 20")[wire.PubKey{'A'}]
	for key, want := range map[byte]bool{'B': true, 'C': true, 'D': true, 'E': false} {
		equal(t, string(key), announcement.Lists(wire.PubKey{key}), want)
	}
}
