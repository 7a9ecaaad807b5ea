package wire_test

import (
	"testing"

	"graspd/messages/wire"
)

func TestSigningNeverMakesAnEventThatFailsVerification(t *testing.T) {
	secret, _ := wire.ParseSecret(secretHex)
	if event, err := secret.Sign(wire.Draft{Content: "caf\xe9"}); err == nil {
		_, err = wire.ParseEvent(event.JSON)
		equal(t, "verifying", err, nil)
	}
}
