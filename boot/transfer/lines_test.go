package transfer

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"graspd/messages/wire"
)

func TestLinesReadTheSameHoweverTheyWereSaved(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("a\r\n\r\né😀\r\n")
	for _, text := range []string{"a\n\né😀\n", "a\r\n\r\né😀", "a\r\ré😀\r", "\ufeffa \n\t\n\ufeff\u00a0é😀\n\n\x1a", wide} {
		for _, source := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			var got string
			err := eachLine(source, 100, func(next line) error { got += fmt.Sprintf("%d:%s ", next.number, next.text); return nil })
			if got != "1:a 3:é😀 " || err != nil {
				t.Errorf("%q gave %q, %v", text, got, err)
			}
		}
	}
}

func TestALongLineIsPassedOverAndAFailedReadIsNot(t *testing.T) {
	var got string
	source := io.MultiReader(strings.NewReader(strings.Repeat("x", 200_000)+"\nb\ncut"), iotest.ErrReader(io.ErrUnexpectedEOF))
	err := eachLine(source, 100, func(next line) error { got += fmt.Sprintf("%d:%s ", next.number, next.text); return nil })
	if got != "1: 2:b " || !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestEachBadLineHasItsReason(t *testing.T) {
	secret, _ := wire.NewSecret()
	sign := func(kind wire.Kind, content string) string {
		event, err := secret.Sign(wire.Draft{Kind: kind, Content: content})
		if err != nil {
			t.Fatal(err)
		}
		return string(event.JSON)
	}
	good := sign(1, "hello")
	for _, text := range []string{good, good + ",", `["EVENT",` + good + `]`, `[ "EVENT" , "sub" , ` + good + ` ]`} {
		if event, err := parseLine([]byte(text), 1000); err != nil || string(event.JSON) != good {
			t.Errorf("%s gave %v", text, err)
		}
	}
	for text, want := range map[string]string{
		good[:100]: "not JSON", good + good: "not JSON", "{": "several lines", "[" + good + "]": "jq -c '.[]'", "caf\xe9": "not Unicode",
		"{}": `no "id" field`, strings.Replace(good, "hello", "jello", 1): "not the hash",
		sign(1, strings.Repeat("x", 1000)): "--max-event-bytes", sign(20001, ""): "ephemeral",
	} {
		if _, err := parseLine([]byte(text), 1000); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s gave %v, want %s", text, err, want)
		}
	}
}
