package smart

import (
	"errors"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"graspd/gitproto/bare"
	"graspd/messages/nip34"
)

// frame makes a packet of each line, or else a fuzzer would spend its time on wrong lengths.
// A line that begins with "=" is taken as it is.
func frame(script string) (request string) {
	for line := range strings.SplitSeq(strings.NewReplacer("$0", noObject, "$1", strings.Repeat("1a", 20)).Replace(script), "\n") {
		if raw, isRaw := strings.CutPrefix(line, "="); isRaw {
			request += raw
		} else {
			request += packet(line + "\n")
		}
	}
	return request
}

// section is a second reader of pkt-lines: those up to the first flush packet, with "" for a delimiter.
func section(request string) (lines []string, rest string, whole bool) {
	for len(request) >= 4 {
		length, err := strconv.ParseUint(request[:4], 16, 16)
		switch {
		case err == nil && length == 0:
			return lines, request[4:], true
		case err == nil && length == 1:
			lines, request = append(lines, ""), request[4:]
		case err != nil || length <= 4 || int(length) > len(request):
			return nil, "", false
		default:
			lines, request = append(lines, strings.TrimSuffix(request[4:length], "\n")), request[length:]
		}
	}
	return nil, "", false
}

var commandSyntax = regexp.MustCompile(`^[[:xdigit:]]{40,64} ([[:xdigit:]]{40,64}) (refs/[^\x00- ]+)(\x00|$)`)

// What is accepted is what the bytes say, and the pack is left unread.
func FuzzPushCommands(f *testing.F) {
	f.Add("$0 $1 refs/heads/main\x00report-status side-band-64k object-format=sha1\n$1 $0 refs/tags/v1\n=0000PACK")
	f.Add("shallow $1\n$1 $1 refs/heads/a\n$0 $1 refs/heads/a\n=0000")
	f.Add("push-cert\x00atomic\n=0004\n=0001\n=ffff")
	f.Fuzz(func(t *testing.T, script string) {
		body := frame(script)
		unread := strings.NewReader(body)
		request, err := readPushRequest(unread)
		if err != nil {
			if _, clients := errors.AsType[*clientFault](err); !clients || len(err.Error()) > 2000 || strings.ContainsAny(err.Error(), "\x00\n\x1b") {
				t.Fatalf("the refusal %q is not fit for a report", err)
			}
			return
		}
		lines, pack, whole := section(body)
		if !whole || unread.Len() != len(pack) {
			t.Fatalf("%d bytes are unread, and the pack is %q (%t)", unread.Len(), pack, whole)
		}
		var want []nip34.Command
		for _, line := range slices.DeleteFunc(lines, func(line string) bool { return strings.HasPrefix(line, "shallow ") }) {
			parts := commandSyntax.FindStringSubmatch(line)
			if parts == nil || slices.ContainsFunc(want, func(earlier nip34.Command) bool { return string(earlier.Name) == parts[2] }) {
				t.Fatalf("accepted %q", line)
			}
			want = append(want, nip34.Command{Name: nip34.RefName(parts[2]), Target: nip34.ObjectID(strings.ToLower(parts[1]))})
			if parts[1] == noObject {
				want[len(want)-1].Target = ""
			}
		}
		if !slices.Equal(request.commands, want) {
			t.Errorf("got %q, want %q", request.commands, want)
		}
	})
}

// A listing has the refs that a plain search finds, and two clones share a key only if they ask the same.
func FuzzFetchRequest(f *testing.F) {
	const clone = "command=fetch\nagent=git/2\n=0001\nwant $1\nfilter blob:none\ndone\n=0000"
	f.Add("command=ls-refs\nagent=x\nobject-format=sha1\n=0001\npeel\nsymrefs\nref-prefix HEAD\nref-prefix refs/heads/a\nref-prefix refs/\n=0000", clone)
	f.Add(clone, strings.Replace(clone, "git/2", "git/3", 1))
	f.Add("want $1 ofs-delta agent=a\ndeepen 1\n=0000\ndone", "want $1 ofs-delta agent=b\n=0000\nhave $1\ndone")
	listing := &bare.Listing{Head: "refs/heads/a"}
	names := []string{"HEAD", "refs/heads/a", "refs/heads/a-b", "refs/heads/ab/c", "refs/nostr/1", "refs/tags/a"}
	for _, name := range names[1:] {
		listing.Refs = append(listing.Refs, bare.Ref{Name: nip34.RefName(name), Tip: "1"})
	}
	anyAgent := regexp.MustCompile(`agent=[!-~]*`)
	f.Fuzz(func(t *testing.T, script, otherScript string) {
		request, other := frame(script), frame(otherScript)
		lines, _, whole := section(request)
		if query, understood := parseRefQuery([]byte(request)); understood {
			if !whole || !slices.Contains(lines, "command=ls-refs") {
				t.Fatalf("%q is no ls-refs", request)
			}
			prefixes := slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return !strings.HasPrefix(line, "ref-prefix ") })
			want := slices.DeleteFunc(slices.Clone(names), func(name string) bool {
				return len(prefixes) > 0 && !slices.ContainsFunc(prefixes, func(line string) bool { return strings.HasPrefix("ref-prefix "+name, line) })
			})
			var answer packets
			query.answer(&answer, listing)
			got, rest, whole := section(answer.String())
			if !whole || rest != "" || !slices.EqualFunc(got, want, func(line, name string) bool { return strings.Fields(line)[1] == name }) {
				t.Errorf("got %q, want %q", got, want)
			}
		}
		for _, v2 := range []bool{false, true} {
			key, isClone := cloneKey(strings.NewReader(request), v2)
			otherKey, otherIsClone := cloneKey(strings.NewReader(other), v2)
			if isClone && slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(line, "have ") }) {
				t.Error("a request with haves counts as a clone")
			}
			otherLines, _, _ := section(other)
			same := slices.EqualFunc(lines, otherLines, func(a, b string) bool { return anyAgent.ReplaceAllString(a, "") == anyAgent.ReplaceAllString(b, "") })
			if isClone && otherIsClone && key == otherKey && !same {
				t.Errorf("%q and %q share an answer", request, other)
			}
		}
	})
}
