package terminal

import (
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode"

	"graspd/boot/report"
)

func TestLinkReportsAreVisibleAndKeepTheirNames(t *testing.T) {
	var links report.Links
	var unproved report.Verification
	fill(reflect.ValueOf(&links).Elem(), hostile)
	fill(reflect.ValueOf(&unproved).Elem(), hostile)
	proved := unproved
	proved.Problem = ""
	var text, linksJSON, verifyJSON strings.Builder
	err := errors.Join(Links(&text, links), Verification(&text, unproved), Verification(&text, proved), JSON(&linksJSON, links), JSON(&verifyJSON, unproved))
	if err != nil || strings.ContainsFunc(text.String(), func(c rune) bool { return c != '\n' && !unicode.IsPrint(c) }) {
		t.Errorf("%q, %v", &text, err)
	}
	have := append(paths("links.", json.RawMessage(linksJSON.String())), paths("verify.", json.RawMessage(verifyJSON.String()))...)
	for prefix, names := range map[string]string{
		"links": "at key listen root events signed_at",
		"links.peers": "name key role address state connected_at retry_at problem root events signed_at level_at lag_seconds " +
			"proved awaited refused packs pack_done_bytes pack_bytes received_bytes bytes_per_second",
		"verify":         "at complete problem root events signed_at repositories missing_count link",
		"verify.missing": "id outcome reason",
	} {
		for name := range strings.FieldsSeq(names) {
			if !slices.Contains(have, prefix+"."+name) {
				t.Errorf("%s.%s is gone", prefix, name)
			}
		}
	}
}
