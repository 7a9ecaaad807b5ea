package negentropy_test

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"graspd/messages/negentropy"
)

func unhex(text string) []byte { return must(hex.DecodeString(strings.ReplaceAll(text, " ", ""))) }

var zeros = strings.Repeat("00", 16)

var badMessages = map[string]string{
	"":                                    "does not begin with",
	"deadbeef":                            "does not begin with",
	"61 00":                               "cut short",
	"61 81":                               "cut short",
	"61 0000":                             "cut short",
	"61 0105 aa":                          "cut short",
	"61 0000 01 aabb":                     "cut short",
	"61 0000 02 01" + zeros:               "cut short",
	"61 0000 02 88808080808080 8000":      "cut short", // times 32, this count wraps to zero
	"61 0000 03":                          "unknown mode 3",
	"61 8001 00 00":                       "padded or too large",
	"61 82808080808080808000 00 00":       "padded or too large",
	"61 0121" + zeros + zeros + "00 00":   "longer than an id",
	"61 0501bb 00 0101aa 00":              "out of order",
	"61 0000 00 0500 00":                  "out of order",
	"61 0500 00 81ffffffffffffffff7f0000": "out of order",
	// The answer is full by the time that the fault is reached.
	"61 8768 00 0200 0000 01": "cut short",
}

func TestABadMessageIsRefusedWithItsCause(t *testing.T) {
	set := negentropy.NewSet(numbered(1000))
	for message, want := range badMessages {
		answer, err := set.Answer(unhex(message), negentropy.MinBytes)
		if answer != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("answering %q: got %x, %v; want %q", message, answer, err, want)
		}
		next, need, err := set.Continue(unhex(message), negentropy.MinBytes)
		if next != nil || need != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("continuing %q: got %x, %v, %v; want %q", message, next, need, err, want)
		}
	}
}

func TestMessagesThatLeaveNothingToSay(t *testing.T) {
	set := negentropy.NewSet(numbered(10))
	for _, message := range []string{"61", "61 0000 00", "61 0001aa 00 0000 00", "62", "62 ffff", "60"} {
		if answer, err := set.Answer(unhex(message), negentropy.MinBytes); err != nil || !slices.Equal(answer, []byte{0x61}) {
			t.Errorf("%s: got %x, %v", message, answer, err)
		}
	}
}

func TestAClientCannotGoOnWithAnotherVersion(t *testing.T) {
	if _, _, err := negentropy.NewSet(nil).Continue([]byte{0x62}, negentropy.MinBytes); err == nil {
		t.Error("it was taken for the end")
	}
}

func TestALimitWithNoRoomForProgressIsAnError(t *testing.T) {
	set := negentropy.NewSet(nil)
	if _, err := set.Answer(set.Open(), negentropy.MinBytes-1); err == nil {
		t.Error("it was answered")
	}
}

func TestAnIDListedTwiceIsNeededOnce(t *testing.T) {
	_, need, err := negentropy.NewSet(nil).Continue(unhex("61 0000 02 02"+strings.Repeat(zeros, 4)), negentropy.MinBytes)
	if err != nil || len(need) != 1 {
		t.Errorf("got %v, %v", need, err)
	}
}

// Both roles take the same messages, and what either says is well formed and within the limit.
func FuzzMessage(f *testing.F) {
	set := negentropy.NewSet(numbered(2000))
	for message := range badMessages {
		f.Add(unhex(message), uint8(0))
	}
	for _, count := range []int{0, 20, 1500} {
		f.Add(negentropy.NewSet(numbered(count)).Open(), uint8(count))
	}
	f.Fuzz(func(t *testing.T, message []byte, extraBytes uint8) {
		maxBytes := negentropy.MinBytes + int(extraBytes)
		answer, answerErr := set.Answer(message, maxBytes)
		next, need, err := set.Continue(message, maxBytes)
		if len(message) > 0 && message[0] == 0x61 && (err == nil) != (answerErr == nil) {
			t.Fatalf("the server says %v, and the client %v", answerErr, err)
		}
		if len(answer) > maxBytes || len(next) > maxBytes || 32*len(need) > len(message) {
			t.Fatalf("%d and %d of %d bytes, and %d ids", len(answer), len(next), maxBytes, len(need))
		}
		for _, said := range [][]byte{answer, next} {
			if said == nil {
				continue
			}
			// A set has no quarrel with its own account of itself.
			if next, need, err := set.Continue(said, maxBytes); next != nil || need != nil || err != nil {
				t.Fatalf("%x is answered with %x, %v, %v", said, next, need, err)
			}
		}
	})
}
