package httpauth

import (
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/wire"
)

func TestCheck(t *testing.T) {
	secret, err := wire.NewSecret()
	if err != nil {
		t.Fatal(err)
	}
	now, want := time.Unix(1_700_000_000, 0), Request{URL: "https://git.example/a%2Fb~.git", Method: "POST", Payload: []byte("{}")}
	sign := func(url, method string, payload []byte, skew time.Duration) string {
		header, err := Sign(secret, Request{URL: url, Method: method, Payload: payload}, now.Add(skew))
		if err != nil {
			t.Fatal(err)
		}
		return header
	}
	at := func(url string) string { return sign(url, "POST", want.Payload, 0) }
	encode := func(data string) string { return "Nostr " + base64.StdEncoding.EncodeToString([]byte(data)) }
	good, err := decode(at(want.URL))
	if err != nil {
		t.Fatal(err)
	}
	note, err := secret.Sign(wire.Draft{Kind: 1, CreatedAt: good.CreatedAt, Tags: append(nostr.Tags{}, good.Tags...)})
	if err != nil {
		t.Fatal(err)
	}
	for name, test := range map[string]struct{ header, problem string }{
		"as asked":            {at(want.URL), ""},
		"unpadded, lowercase": {"nostr" + strings.TrimRight(at(want.URL), "=")[len(Scheme):], ""},
		"respelled":           {at("wss://GIT.example:443/a%2fb%7E.git/"), ""},
		"60 s old":            {sign(want.URL, "POST", want.Payload, -Window), ""},
		"60 s early":          {sign(want.URL, "POST", want.Payload, Window), ""},
		"61 s old":            {sign(want.URL, "POST", want.Payload, -Window-time.Second), "clock"},
		"61 s early":          {sign(want.URL, "POST", want.Payload, Window+time.Second), "clock"},
		"another host":        {at("https://git.example.org/a%2Fb~.git"), `"u"`},
		"another port":        {at("https://git.example:444/a%2Fb~.git"), `"u"`},
		"a real slash":        {at("https://git.example/a/b~.git"), `"u"`},
		"a query":             {at(want.URL + "?x"), `"u"`},
		"relative":            {at("/a%2Fb~.git"), `"u"`},
		"another method":      {sign(want.URL, "GET", want.Payload, 0), `"method"`},
		"another body":        {sign(want.URL, "POST", []byte("[]"), 0), `"payload"`},
		"no hash":             {sign(want.URL, "POST", nil, 0), `"payload"`},
		"another kind":        {encode(string(note.JSON)), "kind"},
		"altered":             {encode(strings.Replace(string(good.JSON), "1700000000", "1700000001", 1)), "invalid"},
		"absent":              {"", "is needed"},
		"not base64":          {"Nostr !", "base64"},
	} {
		proof, err := Check(test.header, want, now)
		if test.problem == "" && (err != nil || proof.Key != secret.Public() || proof.ID == wire.ID{}) {
			t.Errorf("%s: got %v, %v", name, proof, err)
		} else if test.problem != "" && (err == nil || !strings.Contains(err.Error(), test.problem)) {
			t.Errorf("%s: got %v, want an error about %s", name, err, test.problem)
		}
	}
	if _, err := Check(at(want.URL), Request{URL: want.URL, Method: "POST"}, now); err != nil {
		t.Errorf("a payload that was not demanded: %v", err)
	}
}
