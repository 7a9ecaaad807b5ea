package channel

import (
	"crypto/ed25519"
	"io"
	"strings"
	"testing"

	"graspd/messages"
	"graspd/messages/limits"
)

func TestKeysAreDerivedAsEver(t *testing.T) {
	identity := identityOf(1)
	if got := identity.Key().String(); got != "d1f6e34aa90a31ecb911647b600b6a15214aaf1c73155d1b26271dbcf7cff932" {
		t.Errorf("every operator's peers would have to be listed anew: the key is %s", got)
	}
	public, signature := identity.Public(), identity.Sign([]byte("statement"))
	if !ed25519.Verify(public[:], []byte("statement"), signature[:]) || public == identityOf(2).Public() {
		t.Error("the signer is not this secret's")
	}
}

func TestAnUnlistedKeyIsNamedAtBothEndsButNotEndlessly(t *testing.T) {
	one, two := newEnd(t, 1), newEnd(t, 2, peerOf(3, ""))
	key := identityOf(1).Key().String()
	for range 12 {
		one.Dial(peerOf(2, two.address))
		if failed := next[messages.DialFailed](one, 2); !strings.Contains(failed.Detail, "--link-peers has "+key) {
			t.Fatal(failed.Detail)
		}
	}
	two.Stop()
	if lines := strings.Count(two.lines(), key); lines == 0 || lines > limits.LinkRefusalLogs || len(two.told) > 0 {
		t.Errorf("told its actors %d things, and logged:\n%s", len(two.told), two.lines())
	}
}

func TestAStrangerIsSentNothing(t *testing.T) {
	two := newEnd(t, 2, peerOf(1, ""))
	knocking, browsing := connect(t, two.address), connect(t, two.address)
	if err := identityOf(1).begin(knocking, true, identityOf(3).Key()).say(); err != nil {
		t.Fatal(err)
	}
	_, _ = browsing.Write([]byte("GET / HTTP/1.1\r\n\r\n"))
	for _, conn := range []io.Reader{knocking, browsing} {
		if answer, _ := io.ReadAll(conn); len(answer) > 0 {
			t.Errorf("a stranger was sent %x", answer)
		}
	}
	if !strings.Contains(two.lines(), string(refusedKnock)) {
		t.Errorf("logged %q", two.lines())
	}
}

func TestTheDiallerKeepsItsKeyFromTheWrongListener(t *testing.T) {
	one, listener := newEnd(t, 1), listen(t)
	one.Dial(peerOf(2, listener.Addr().String()))
	conn, err := listener.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	// Node 3 knows node 2's public key, as any of its peers does.
	h := identityOf(3).begin(conn, false, identityOf(2).Key())
	if err := h.hear(firstBytes); err != nil || h.say() != nil {
		t.Fatal(err)
	}
	if third, _ := io.ReadAll(conn); len(third) > 0 {
		t.Errorf("the dialler went on with %x", third)
	}
	if failed := next[messages.DialFailed](one, 2); !strings.Contains(failed.Detail, "did not prove the key given for node2") {
		t.Error(failed.Detail)
	}
}

func TestHandshakesFromOneAddressAreBounded(t *testing.T) {
	two := newEnd(t, 2, peerOf(1, ""))
	for range limits.LinkHandshakesPerAddress {
		connect(t, two.address)
	}
	if _, err := identityOf(1).greet(connect(t, two.address), peerOf(2, two.address)); err == nil || !strings.Contains(two.lines(), string(refusedCrowd)) {
		t.Errorf("one more got %v, and the log has %q", err, two.lines())
	}
}

func TestOpenChannelsDoNotCountAsHandshakes(t *testing.T) {
	one, two, _, _ := pair(t)
	for range limits.LinkHandshakesPerAddress {
		one.Dial(peerOf(2, two.address))
		next[messages.ChannelOpened](one, 2)
		next[messages.ChannelOpened](two, 1)
	}
}
