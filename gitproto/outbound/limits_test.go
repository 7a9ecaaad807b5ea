package outbound

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"graspd/messages/limits"
)

func TestOnlySoManyAddressesOfANameAreTried(t *testing.T) {
	network := &fakeNetwork{answers: []string{""}, behave: func(context.Context, string) error { return errRefused }}
	for i := range 10 * limits.HostAddresses {
		network.answers[0] += fmt.Sprintf("10.0.0.%d 11.0.0.%[1]d ", i)
	}
	if _, err := network.dialer().DialContext(t.Context(), "tcp", "git.test:80"); !errors.Is(err, errRefused) || len(network.dialled) != limits.HostAddresses {
		t.Errorf("got %v after %d tries", err, len(network.dialled))
	}
}
