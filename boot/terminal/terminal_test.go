package terminal

import (
	"encoding/json"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode"

	"graspd/boot/report"
)

const hostile = "a\x1b]0;title\a\r\n\tb\x7f\u009b31m\u202e\u2028\U000e0001é"

// fill gives every field a value, and every text the same one.
func fill(value reflect.Value, text string) {
	switch value.Kind() {
	case reflect.String:
		value.SetString(text)
	case reflect.Int, reflect.Int64:
		value.SetInt(1)
	case reflect.Uint8, reflect.Uint16:
		value.SetUint(1)
	case reflect.Float64:
		value.SetFloat(1)
	case reflect.Bool:
		value.SetBool(true)
	case reflect.Pointer:
		value.Set(reflect.New(value.Type().Elem()))
		fill(value.Elem(), text)
	case reflect.Slice:
		value.Set(reflect.MakeSlice(value.Type(), 1, 1))
		fill(value.Index(0), text)
	case reflect.Array:
		fill(value.Index(0), text)
	default:
		if value.Type() == reflect.TypeFor[time.Time]() {
			value.Set(reflect.ValueOf(time.Unix(1_700_000_000, 0).UTC()))
			return
		}
		for i := range value.NumField() {
			fill(value.Field(i), text)
		}
	}
}

func filled(text string) (why report.Why, status report.Status) {
	fill(reflect.ValueOf(&why).Elem(), text)
	fill(reflect.ValueOf(&status).Elem(), text)
	return why, status
}

func TestNoTextBecomesAControlCharacterOrALine(t *testing.T) {
	why, status := filled(hostile)
	var text, whyJSON, statusJSON strings.Builder
	if err := errors.Join(Why(&text, why), Status(&text, status), JSON(&whyJSON, why), JSON(&statusJSON, status)); err != nil {
		t.Fatal(err)
	}
	for line := range strings.SplitSeq(text.String()+whyJSON.String()+statusJSON.String(), "\n") {
		if strings.ContainsFunc(line, func(c rune) bool { return !unicode.IsPrint(c) }) || strings.Count(line, "]0;title") != strings.Count(line, "é") {
			t.Errorf("line %q", line)
		}
	}
	if want := `a\x1b]0;title\a\r\n\tb\x7f\u009b31m\u202e\u2028\U000e0001é`; !strings.Contains(text.String(), want) {
		t.Errorf("no %s in\n%s", want, &text)
	}
	var read report.Why
	if err := json.Unmarshal([]byte(whyJSON.String()), &read); err != nil || !reflect.DeepEqual(read, why) {
		t.Errorf("escaping changed the value: %+v, %v", read, err)
	}
}

// paths lists the names in a JSON value.
func paths(prefix string, value json.RawMessage) (found []string) {
	var fields map[string]json.RawMessage
	var items []json.RawMessage
	if json.Unmarshal(value, &items) == nil {
		return paths(prefix, items[0])
	} else if json.Unmarshal(value, &fields) != nil {
		return nil
	}
	for name, field := range fields {
		found = append(append(found, prefix+name), paths(prefix+name+".", field)...)
	}
	return found
}

func TestJSONKeepsItsPromisedNames(t *testing.T) {
	why, status := filled("x")
	var whyJSON, statusJSON strings.Builder
	if err := errors.Join(JSON(&whyJSON, why), JSON(&statusJSON, status)); err != nil {
		t.Fatal(err)
	}
	have := append(paths("why.", json.RawMessage(whyJSON.String())), paths("status.", json.RawMessage(statusJSON.String()))...)
	for prefix, names := range map[string]string{
		"why":                    "subject at outcome reason advice command since by related",
		"why.event":              "id kind author created_at",
		"why.attempts":           "begun running next_at",
		"why.waiting":            "id kind author since expires_at owners missing_count",
		"why.waiting.missing":    "ref object",
		"why.waiting.sources":    "url last_result last_result_at last_outcome fetching queue_place queue_domain paused_until",
		"why.repositories":       "owner identifier clone_url maintainers state head tip",
		"why.refused_pushes":     "at clone_url reason",
		"status":                 "version url at started_at connections",
		"status.repositories":    "served held",
		"status.purgatory":       "events identifiers oldest_since",
		"status.purgatory.hunts": "identifier attempts attempting next_attempt_at pushes failing events",
		"status.domains":         "name in_flight slots window per_minute waiting paused_until",
		"status.peers":           "url state connected_at retry_at failures last_error topics subscriptions",
		"status.disk":            "event_bytes git_bytes free_bytes total_bytes",
	} {
		for name := range strings.FieldsSeq(names) {
			if !slices.Contains(have, prefix+"."+name) {
				t.Errorf("%s.%s is gone", prefix, name)
			}
		}
	}
}
