package wire_test

import (
	"encoding/json"
	"testing"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/wire"
)

func TestFiltersMatchAndAreWrittenAsTheyWereRead(t *testing.T) {
	event := &wire.Event{ID: wire.ID{1}, Author: wire.PubKey{2}, Kind: 7, CreatedAt: 10, Tags: nostr.Tags{{"t", "a", "b"}, {"p", ""}, {"r"}}}
	id, author := `["`+event.ID.String()+`"]`, `["`+event.Author.String()+`"]`
	for text, want := range map[string]bool{
		`{}`: true,
		`{"ids":` + id + `,"authors":` + author + `,"kinds":[1,7]}`: true,
		`{"since":10,"until":10,"limit":0}`:                         true,
		`{"#p":[""],"#t":["a","z"]}`:                                true,
		`{"ids":` + author + `}`:                                    false,
		`{"authors":` + id + `}`:                                    false,
		`{"since":11}`:                                              false,
		`{"until":0}`:                                               false,
		`{"#t":["b"]}`:                                              false,
		`{"#T":["a"]}`:                                              false,
		`{"#r":[""]}`:                                               false,
		`{"#p":["z"],"#t":["a"]}`:                                   false,
		`{"ids":[]}`:                                                false,
		`{"authors":[]}`:                                            false,
		`{"kinds":[]}`:                                              false,
		`{"#t":[]}`:                                                 false,
	} {
		var filter wire.Filter
		equal(t, text, json.Unmarshal([]byte(text), &filter), nil)
		equal(t, text, filter.Matches(event), want)
		written, err := json.Marshal(filter)
		equal(t, text, err, nil)
		equal(t, "written", string(written), text)
	}
}
