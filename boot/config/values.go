package config

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/dustin/go-humanize"
)

// A value reads one kind of text into one field.
type value struct {
	// placeholder stands for the text in --help. A boolean has none.
	placeholder string
	// expected says what set accepts.
	expected string
	// initial is what the field held when the table was made, as an operator would write it.
	initial string
	// choices are what a shell offers.
	choices []string
	// list allows a flag to repeat, and a TOML array.
	list bool
	set  func(text string) (ok bool)
	// accepts, if set, checks one entry of a list.
	accepts func(item string) bool
	// complain, if set, says what is wrong with a text, in place of expected.
	complain func(text string) error
}

// mostWhole keeps counts within an int, and sums of seconds within a time.Duration.
const mostWhole = 1_000_000_000

func parseWhole(text string, least int) (int, bool) {
	number, err := strconv.Atoi(text)
	return number, err == nil && number >= least && number <= mostWhole
}

func whole(initial string, least int, store func(int)) value {
	return value{
		placeholder: "n", initial: initial, expected: fmt.Sprintf("a whole number from %d to %d", least, mostWhole),
		set: func(text string) bool {
			number, ok := parseWhole(text, least)
			store(number)
			return ok
		},
	}
}

func count(field *int) value {
	return whole(strconv.Itoa(*field), 1, func(number int) { *field = number })
}

// capped takes a count above the most as the most, since a bound that is met anyway is no mistake.
func capped(field *int, most int) value {
	return whole(strconv.Itoa(*field), 1, func(number int) { *field = min(number, most) })
}

func delay(field *time.Duration, least int, unit time.Duration) value {
	return whole(strconv.Itoa(int(*field/unit)), least, func(number int) { *field = time.Duration(number) * unit })
}

func ignoredNumber() value { return whole("", 0, func(int) {}) }

// sizePattern is stricter than humanize, which reads "1,5 MB" as 15 MB and "1.024" as one byte.
var sizePattern = regexp.MustCompile(`^(\d+|\d+(\.\d+)? *[KMGTPkmgtp][iI]?[Bb]?|\d+ *[Bb])$`)

func size[T int | int64](field *T, least, most uint64) value {
	return value{
		placeholder: "size", initial: showSize(uint64(*field)),
		expected: "a size from " + showSize(least) + " to " + showSize(most) + ", in bytes or with a unit, such as 16MiB or 7.5MB",
		set: func(text string) bool {
			bytes, err := humanize.ParseBytes(text)
			*field = T(bytes)
			return sizePattern.MatchString(text) && err == nil && bytes >= least && bytes <= most
		},
	}
}

// derivedSize is a size whose default, zero, is left for the node to work out.
func derivedSize(field *int64) value {
	derived := size(field, 1, 1<<50)
	if *field == 0 {
		derived.initial = ""
	}
	return optional(derived)
}

// showSize uses a unit only if that loses nothing.
func showSize(bytes uint64) string {
	rounded := strings.Replace(humanize.IBytes(bytes), ".0", "", 1)
	if again, err := humanize.ParseBytes(rounded); err != nil || again != bytes {
		return strconv.FormatUint(bytes, 10)
	}
	return rounded
}

func choice[T comparable](field *T, placeholder, initial string, choices []string, spellings map[string]T) value {
	last := len(choices) - 1
	return value{
		placeholder: placeholder, initial: initial, choices: choices,
		expected: strings.Join(choices[:last], ", ") + " or " + choices[last],
		set: func(text string) (ok bool) {
			*field, ok = spellings[strings.ToLower(text)]
			return ok
		},
	}
}

func toggle(field *bool) value {
	return choice(field, "", strconv.FormatBool(*field), []string{"true", "false"}, map[string]bool{
		"true": true, "yes": true, "on": true, "1": true, "false": false, "no": false, "off": false, "0": false,
	})
}

func path(field *string, noun string) value {
	return value{
		placeholder: noun, initial: *field, expected: "the path of a " + noun,
		set: func(text string) bool {
			*field = ExpandHome(text)
			return text != ""
		},
	}
}

// ExpandHome replaces a leading "~", which no shell does in a file or after "--flag=".
func ExpandHome(path string) string {
	home, err := os.UserHomeDir()
	if err != nil || !strings.HasPrefix(path+"/", "~/") {
		return path
	}
	return filepath.Join(home, path[1:])
}

func address(field *string) value {
	return value{
		placeholder: "host:port", initial: *field, expected: "host:port, such as 127.0.0.1:7334 or [::]:7334",
		set: func(text string) bool {
			*field = text
			host, port, splitErr := net.SplitHostPort(text)
			_, portErr := strconv.ParseUint(port, 10, 16)
			return splitErr == nil && portErr == nil && !strings.ContainsAny(host, "/ ")
		},
	}
}

// optional lets an empty flag undo what a file says.
func optional(inner value) value {
	set := inner.set
	inner.set = func(text string) bool { return text == "" || set(text) }
	return inner
}

func words(field *string) value {
	return value{
		placeholder: "text", initial: *field, expected: "UTF-8 text with no control characters",
		set: func(text string) bool {
			*field = strings.Join(strings.Fields(text), " ")
			return utf8.ValidString(text) && !strings.ContainsFunc(*field, unicode.IsControl)
		},
	}
}

func networks(field *[]netip.Prefix) value {
	return value{
		placeholder: "list", list: true, initial: joined(*field, netip.Prefix.String),
		expected: "addresses or networks, such as 10.0.0.0/8,::1",
		set: func(text string) bool {
			for _, item := range items(text) {
				network, err := netip.ParsePrefix(item)
				if ip, ipErr := netip.ParseAddr(item); ipErr == nil {
					network = netip.PrefixFrom(ip, ip.BitLen())
				} else if err != nil {
					return false
				}
				// Clients' addresses are compared in their plain IPv4 form.
				if ip := network.Masked().Addr(); ip.Is4In6() {
					network = netip.PrefixFrom(ip.Unmap(), network.Bits()-96)
				}
				*field = append(*field, network.Masked())
			}
			return true
		},
	}
}

// items splits a comma-separated list, and forgives spaces and stray commas.
func items(text string) (list []string) {
	for item := range strings.SplitSeq(text, ",") {
		if item = strings.TrimSpace(item); item != "" {
			list = append(list, item)
		}
	}
	return list
}

func joined[T any](list []T, show func(T) string) string {
	texts := make([]string, len(list))
	for i, item := range list {
		texts[i] = show(item)
	}
	return strings.Join(texts, ",")
}
