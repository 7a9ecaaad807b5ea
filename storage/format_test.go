package storage

import (
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// These bytes are on operators' disks. If this test fails, the format has
// changed: undo that, or raise formatVersion and convert older stores.
func TestFormatOne(t *testing.T) {
	repository := nip34.Repository{Owner: alice, Identifier: "r"}
	request := newEvent(bob, 1618, 5, "", nostr.Tag{"a", repository.Address().String()},
		nostr.Tag{"c", string(commit)}, nostr.Tag{"expiration", "2000"})
	state, list := newEvent(alice, 30618, 6, "", nostr.Tag{"d", "r"}), newEvent(alice, 10317, 7, "")
	reply := newEvent(bob, 1, 8, "", nostr.Tag{"q", "r"})
	store := InMemory()
	update(t, store, serve(request), serve(list), put(stored.Record{
		Event: state, Status: stored.Held, Hosted: true, DiscardAt: now.Add(3),
		Hold: stored.Hold{Origin: stored.FromSync, Since: now.Add(1), ExpiresAt: now.Add(2), Pushed: []nip34.RefName{"x", "y"}},
	}), func(txn stored.Txn) error {
		upload := stored.Upload{Repository: repository, ID: list.ID, Commit: commit, Bytes: 9, ExpiresAt: now}
		equal(t, "errors", [...]error{txn.PutUpload(upload), txn.BuryID(list.ID, bob), txn.BuryAddress(repository.Address(), 4)}, [3]error{})
		fork := nip34.Fork{Branch: "r", Author: bob, Tip: commit}
		failsWith(t, "forking", txn.PutFork(stored.Fork{Fork: fork, Repository: repository, ExpiresAt: now, NotIn: state.ID}), nil)
		upload.Repository.PullRequests = true
		remnant := stored.Remnant{Identifier: "r", Author: bob, CreatedAt: 3, Refs: nip34.Refs{Head: "x", Tips: map[nip34.RefName]nip34.ObjectID{"y": commit}}}
		equal(t, "errors", [...]error{
			txn.PutUpload(upload), txn.PutRemnant(remnant), txn.Retract(list.ID), txn.MarkSigned("r", []nip34.ObjectID{commit}),
		}, [4]error{})
		ban := policy.Entry{Item: policy.Item{List: "l", Subject: "r"}, Source: "s", Amount: 3, Reason: "x", By: "y", At: now}
		equal(t, "errors", [...]error{
			txn.BuryAuthor(bob, 4), txn.PutDeparture(stored.Departure{Repository: repository, EraseAt: now, Purged: true}),
			txn.PutChore(stored.Chore{Kind: stored.Withdraw, Repository: repository, Event: list.ID}), txn.Amend(policy.Amendment{Entry: ban}),
			txn.Put(stored.Record{Event: reply, Status: stored.Withheld, LeftWith: stored.MarkOf(repository)}),
		}, [5]error{})
		return txn.Decline(list.ID, now.Add(5), now)
	})

	const (
		requestAt, requestSummary = "7ffffffffffffffa<request>", "08d20c 1220<bob> 18d00f"
		listAt, listSummary       = "7ffffffffffffff8<list>", "08cd50 1220<alice>"
		second1000                = "80000000000003e8"
	)
	want := map[string]string{
		"#" + hex.EncodeToString([]byte("tally")): "0801 1001 1801",

		"r<request>": requestSummary + "2005 2801",
		"r<list>":    listSummary + "2007 2801",
		"r<state>": "089aef01 1220<alice> 2006 2802 3001 3a0c" + second1000 + "00000003 4001" +
			"4a0c" + second1000 + "00000001 520c" + second1000 + "00000002 5801",
		"n<state>":   "0a0178 0a0179",
		"j<request>": hex.EncodeToString(request.JSON),
		"j<list>":    hex.EncodeToString(list.JSON),
		"j<state>":   hex.EncodeToString(state.JSON),

		"u<#r><alice><list>":                "0a28<commit> 1221<alice>72 1809 220c" + second1000 + "00000000",
		"f<#r><alice><bob><#r>":             "0a28<commit> 1221<alice>72 220c" + second1000 + "00000000 2a20<bob> 320172 3a20<state>",
		"w<#r><alice><list>":                "0a28<commit> 1221<alice>72 1809 220c" + second1000 + "00000000",
		"m<#r><bob>":                        "0803 120178 1a0179 2228<commit>",
		"k<#r><commit>":                     "",
		"g<list>":                           "",
		"y<list>":                           second1000 + "00000005",
		"z" + second1000 + "00000005<list>": "",
		"b<list><bob>":                      "",
		"c7799<alice><#r>":                  "0804",
		"d<#r><state>":                      "",
		"p<#r><request>":                    "0a28<commit> 1221<alice>72",
		"h<state>":                          "",
		"v284d<alice><#>" + listAt:          "",
		"v779a<alice><#r>7ffffffffffffff9<state>": "",
		"x" + second1000 + "00000003<state>":      "",
		"x80000000000007d0" + "00000000<request>": "",

		"e<bob>":                          "0804",
		"a<#r><alice>":                    "1221<alice>72 220c" + second1000 + "00000000 4801",
		"q02<#r><alice><list>":            "1221<alice>72",
		"l<#l><#r>73":                     "0a016c 120172 1a0173 2003 2a0178 320179 3a0c" + second1000 + "00000000",
		"r<reply>":                        "0801 1220<bob> 2008 2804 6220<#address>",
		"j<reply>":                        hex.EncodeToString(reply.JSON),
		"t<#address><reply>":              "",
		"t<#r><reply>":                    "",
		"s<bob>7ffffffffffffff7<reply>":   "",
		"s<alice>7ffffffffffffff9<state>": "",

		"N" + requestAt: requestSummary, "N" + listAt: listSummary,
		"K0652" + requestAt: requestSummary, "K284d" + listAt: listSummary,
		"A<bob>" + requestAt: requestSummary, "A<alice>" + listAt: listSummary,
		"B<bob>0652" + requestAt: requestSummary, "B<alice>284d" + listAt: listSummary,
		"T61<#address>" + requestAt: requestSummary, "T63<#commit>" + requestAt: requestSummary,
	}
	hash := func(text string) string { sum := sha256.Sum256([]byte(text)); return hex.EncodeToString(sum[:]) }
	expand := strings.NewReplacer(" ", "", "<alice>", alice.String(), "<bob>", bob.String(),
		"<request>", request.ID.String(), "<state>", state.ID.String(), "<list>", list.ID.String(),
		"<commit>", hex.EncodeToString([]byte(commit)), "<#>", hash(""), "<#l>", hash("l"), "<reply>", reply.ID.String(), "<#r>", hash("r"),
		"<#address>", hash(repository.Address().String()), "<#commit>", hash(string(commit))).Replace

	got := map[string]string{}
	failsWith(t, "scanning", reader{store.newest}.each(nil, func(key, value []byte) error {
		got[string(key[:1])+hex.EncodeToString(key[1:])] = hex.EncodeToString(value)
		return nil
	}), nil)
	stamp := "#" + hex.EncodeToString([]byte("policy"))
	equal(t, "the length of the policy's stamp", len(got[stamp]), 2*sha256.Size)
	delete(got, stamp)
	for key, value := range want {
		if found, ok := got[expand(key)]; !ok || found != expand(value) {
			t.Errorf("row %s = %q (present: %t), want %s", key, found, ok, value)
		}
		delete(got, expand(key))
	}
	equal(t, "other rows", slices.Sorted(maps.Keys(got)), nil)
}

func TestUnknownFieldsArePassedOver(t *testing.T) {
	known := encodeHeader(&stored.Record{Event: note(1), Status: stored.Served})
	extended := append(fields(nil).number(90, 7).bytes(91, []byte("later")), known...)
	equal(t, "header", must(decodeHeader(extended)), must(decodeHeader(known)))
}

func TestDamageIsAnError(t *testing.T) {
	event := note(1)
	for name, damage := range map[string]row{
		"cut header":   {key: recordTable.key(event.ID[:]), value: encodeSummary(event)[:10]},
		"short author": {key: recordTable.key(event.ID[:]), value: fields(nil).bytes(authorField, []byte{1})},
		"bad JSON":     {key: jsonTable.key(event.ID[:]), value: []byte("{")},
		"no JSON":      {key: jsonTable.key(event.ID[:]), removed: true},
	} {
		store := InMemory()
		update(t, store, serve(event), func(write stored.Txn) error {
			write.(txn).own.changes.put(damage)
			return nil
		})
		failsWith(t, name, store.View(func(reader stored.Reader) error { _, err := reader.Get(event.ID); return err }), errDamaged)
	}
}

// With the JSON spoiled, anything that parsed it would fail.
func TestCommonReadsParseNoEvent(t *testing.T) {
	address := nip34.Repository{Owner: alice, Identifier: "r"}.Address().String()
	request := newEvent(bob, 1618, 5, "", nostr.Tag{"a", address}, nostr.Tag{"c", string(commit)})
	request.JSON = []byte("spoiled")
	store := InMemory()
	update(t, store, serve(request))
	for _, filter := range []wire.Filter{
		{Tags: map[string]wire.Set[string]{"a": wire.SetOf(address)}, Kinds: wire.SetOf(request.Kind), Authors: wire.SetOf(bob), Limit: new(50)},
		{IDs: wire.SetOf(request.ID), Kinds: wire.SetOf(request.Kind)},
	} {
		equal(t, "events", drain(t, store.Query([]wire.Filter{filter}, now), 1), jsonOf(request))
	}
	inspect(t, store, func(reader stored.Reader) { equal(t, "proposals", len(must(reader.Dossier("r")).Proposals), 1) })
}
