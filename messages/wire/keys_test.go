package wire_test

import (
	"fmt"
	"strings"
	"testing"

	"graspd/messages/wire"
)

func TestKeysInNIP19sForm(t *testing.T) {
	key := wire.PubKey{1, 2, 3}
	parsed, err := wire.ParseNpub(key.Npub())
	equal(t, "the error", err, nil)
	equal(t, "the key", parsed, key)

	secret, _ := wire.ParseSecret(secretHex)
	for _, text := range []string{"", key.String(), key.Npub()[:62], strings.Replace(key.Npub(), "qq", "qp", 1), secret.Nsec()} {
		_, err := wire.ParseNpub(text)
		equal(t, text+" is refused", err != nil, true)
	}
}

func TestSecretsAreReadButNeverShown(t *testing.T) {
	secret, err := wire.ParseSecret(secretHex)
	equal(t, "the error", err, nil)
	again, _ := wire.ParseSecret(secret.Nsec())
	equal(t, "read from its nsec", again, secret)
	equal(t, "printed", fmt.Sprintf("%+v", secret), "secret of "+secret.Public().Npub())

	for _, text := range []string{secretHex[1:], strings.Repeat("0", 64), strings.Repeat("f", 64), secret.Nsec()[:62], secret.Public().Npub()} {
		_, err := wire.ParseSecret(text)
		equal(t, text+" is refused and not quoted", err != nil && !strings.Contains(err.Error(), text), true)
	}
}

// Each has an npub's length and a true checksum, and a record that runs past its end.
func TestOtherNIP19FormsAreRefusedUnread(t *testing.T) {
	for _, text := range []string{
		"nevent1qryqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqq47dgcu",
		"naddr1qryqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqxnk4dv",
		"nprofile1qryqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqccckkz",
		"naddr1qvqsqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqqq7vthz3",
	} {
		_, err := wire.ParseNpub(text)
		equal(t, text+" is refused", err != nil, true)
	}
}
