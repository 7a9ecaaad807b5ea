package fetch

import (
	"net/http"
	"strings"
	"testing"
	"unicode/utf8"

	"graspd/gitproto/gittest"
	"graspd/messages"
	"graspd/messages/limits"
)

func TestBadAdvertisements(t *testing.T) {
	f := newFixture(t)
	ref := strings.Repeat("a", 40) + " refs/heads/main"
	longRef := packet(ref + strings.Repeat("n", 60_000))
	for _, test := range []struct {
		contentType, body string
		failure           messages.FetchFailure
		detail            string
	}{
		{"text/html", "<p>Sign in", messages.FetchRefused, "not a smart git server"},
		{"text/plain", ref + "\n", messages.FetchRefused, "not a smart git server"},
		{advertisementType, packet("ERR private"), messages.FetchRefused, "private"},
		{advertisementType, packet("version 2\n") + packet("object-format=sha256\n") + "0000", messages.FetchRefused, "sha256"},
		{advertisementType, "", messages.FetchBadData, "cut short"},
		{advertisementType, packet(ref), messages.FetchBadData, "cut short"},
		{advertisementType, "garbage", messages.FetchBadData, "malformed"},
		{advertisementType, packet("--upload-pack=x refs/heads/main") + "0000", messages.FetchBadData, "unexpected line"},
		{advertisementType, strings.Repeat(longRef, limits.AdvertisementBytes/len(longRef)+1) + "0000", messages.FetchBadData, "32 MiB"},
	} {
		url := serve(t, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", test.contentType)
			say(test.body)(w, r)
		})
		f.expectFailure(f.fetch(url, absent(1)...), test.failure, test.detail)
	}
}

func TestBadPacksLeaveNothing(t *testing.T) {
	f, work := newFixture(t), gittest.New(t)
	work.Commit()
	tip := work.Commit()
	whole := string(work.Pack("main"))
	data := func(pack string) string { return packet("\x01" + pack) }
	chatter := packet("\x02" + strings.Repeat(".", 60_000))
	fetch := func(answer string) messages.FetchResult {
		return f.fetch(serve(t, oneRef(tip, "side-band-64k", say(packet("NAK\n"), answer))), onMain(tip))
	}
	for _, test := range []struct{ answer, detail string }{
		{"", "no pack"},
		{packet("hello"), "unexpected line"},
		{data(whole[:100]), "cut short"},
		{data(whole)[:100], "cut short"},
		{data(whole[:100]) + "0000", "damaged"},
		{data(whole[:100]+"rot"+whole[103:]) + "0000", "damaged"},
		{data(string(work.Pack("main", "^main~"))) + "0000", "incomplete"},
		{data(string(work.Pack("main~"))) + "0000", "none of the objects"},
		{data(whole[:100]) + packet("\x09?"), "unknown sideband"},
		{data(whole[:100]) + packet("\x03out of\r\n\x1b\u202ememory"), "gave up: out of memory"},
		{strings.Repeat(chatter, limits.AdvertisementBytes/len(chatter)+1) + data(whole) + "0000", "32 MiB"},
	} {
		f.expectFailure(fetch(test.answer), messages.FetchBadData, test.detail)
	}
	if detail := fetch(packet("\x03\xff" + strings.Repeat("é", 9000))).Detail; !utf8.ValidString(detail) ||
		utf8.RuneCountInString(detail) != limits.FetchDetailChars {
		t.Errorf("a long complaint became %q", detail)
	}
	f.maxBytes = int64(len(whole)) - 1
	f.expectFailure(fetch(data(whole)+"0000"), messages.FetchBadData, "too large")
	if count := f.objects(); count != 0 {
		t.Errorf("kept %d objects", count)
	}
	f.maxBytes++
	f.expectFound(fetch(chatter+data("")+data(whole[:1])+chatter+data(whole[1:])+"0000"), tip)
}

func TestVersionOneWithoutSideband(t *testing.T) {
	f, work := newFixture(t), gittest.New(t)
	tip := work.Commit()
	uploadPack := oneRef(tip, "", say(packet("NAK\n"), string(work.Pack("main"))))
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			uploadPack(w, r)
			return
		}
		w.Header().Set("Content-Type", advertisementType+"; charset=utf-8")
		say(packet("# service=git-upload-pack\n"), "0000", packet("version 1\n"), packet(string(tip)+" HEAD\x00\n"), "0000")(w, r)
	})
	f.expectFound(f.fetch(url, onMain(tip)), tip)
}

func TestRemovedRepositoryIsThisNodesFault(t *testing.T) {
	f, work := newFixture(t), gittest.New(t)
	tip := work.Commit()
	must(t, f.repositories.Remove(f.into))
	f.expectFailure(f.fetch(gittest.NewHost(t, "127.0.0.1").Store("project", work), onMain(tip)), messages.FetchAborted, "could not store")
}
