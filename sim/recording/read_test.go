package recording_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"graspd/messages"
	"graspd/sim/recording"
)

// sample is a header, a Settle and a stop.
func sample(t *testing.T) (path string, lines []string) {
	path = filepath.Join(t.TempDir(), "node.jsonl")
	b := open(t, path)
	b.tell(messages.Settle{})
	b.Close()
	return path, strings.SplitAfter(content(t, path), "\n")[:3]
}

func TestFilesAreReadAsEditorsSaveThem(t *testing.T) {
	path, lines := sample(t)
	text := strings.Join(lines, "")
	variants := []string{
		"\ufeff" + text, strings.ReplaceAll(text, "\n", "\r\n"), "\n" + strings.ReplaceAll(text, "\n", " \n\n"), strings.TrimSpace(text),
		text + `{"At":"20`, text + "\x00\x00\x00",
	}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			wide, err := unicode.UTF16(order, mark).NewEncoder().String(text)
			check(t, err)
			variants = append(variants, wide)
		}
	}
	for _, variant := range variants {
		check(t, os.WriteFile(path, []byte(variant), 0o600))
		expectShape(t, path, "start 2")
	}
}

func TestMistakesAreReportedWithTheirLine(t *testing.T) {
	path, lines := sample(t)
	header, settle := lines[0], lines[1]
	line := func(fields string) string { return header + `{"At":"2190-01-01T00:00:00Z"` + fields + "}\n" }
	for text, want := range map[string]string{
		"":                                   "is empty",
		"\nalice announces tool\n":           "line 2: this is not the header",
		settle:                               "line 1: this is not the header",
		header[:40]:                          "line 1: the line is cut short",
		`{"Recording":null,` + settle[1:]:    "line 1: the header is empty",
		header + settle[:20] + "\n" + settle: "line 2: the line is cut short",
		header + "oops\n":                    "line 2: invalid character",
		header + strings.TrimSpace(settle) + settle:                                 "line 2: there is more on the line",
		strings.Replace(header, `"Version":1`, `"Version":2,"New":1`, 1):            "line 1: the recording has version 2",
		strings.Replace(header, `"Version":1`, `"Version":"1"`, 1):                  "line 1: json: cannot unmarshal string",
		strings.Replace(header, `"Backoff":20000000000`, `"Backoff":0`, 1):          "line 1: the settings' times",
		strings.Replace(header, `"Concurrent":5`, `"Concurrent":0`, 1):              "line 1: the settings' domain limits",
		header + `{"Stopped":true}`:                                                 `line 2: "At" must be a time`,
		line(`,"Stopped":true`) + settle:                                            "line 3: its time is before",
		line(``):                                                                    "line 2: an entry needs one field",
		line(`,"Stoped":true`):                                                      `line 2: json: unknown field "Stoped"`,
		line(`,"Beat":{"ShownAt":"2191-01-01T00:00:00Z"}`):                          `line 2: "ShownAt" must be a time no later`,
		line(`,"Arrival":{}`):                                                       "line 2: the arrival has no event",
		line(`,"Change":{"Fate":"lost"}`):                                           `line 2: "Fate" must be one of`,
		line(`,"Fetched":{"Result":{"Found":["c1"]}}`):                              `line 2: "c1" is not a git object id`,
		line(`,"Baseline":{"Identifier":"a","Dossier":{"Records":[{"Status":9}]}}`): "line 2: a record of the baseline",
	} {
		check(t, os.WriteFile(path, []byte(text), 0o600))
		if _, err := recording.Read(path); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTheRotatedFileIsReadOnlyIfItIsContinued(t *testing.T) {
	path, lines := sample(t)
	next := strings.Replace(lines[0], `"After":"start"`, `"After":"rotation"`, 1)
	next = strings.Replace(next, `"Part":1`, `"Part":2`, 1)
	check(t, os.WriteFile(path, []byte(next+lines[1]), 0o600))
	expectShape(t, path, "rotation 1")
	check(t, os.WriteFile(path+".1", []byte(lines[0]), 0o600))
	expectShape(t, path, "start 1")
	check(t, os.WriteFile(path+".1", []byte(strings.Replace(lines[0], `"StartedAt":"2`, `"StartedAt":"1`, 1)), 0o600))
	expectShape(t, path, "rotation 1")
}
