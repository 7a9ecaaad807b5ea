package relayclient

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/nbd-wtf/go-nostr"

	"graspd/messages/wire"
)

// SignIn answers the relay's NIP-42 challenge, waiting for one if none has come. A refusal is a verdict, not an error.
func (client *Client) SignIn(ctx context.Context, secret wire.Secret) (wire.Verdict, error) {
	challenge, err := client.awaitChallenge(ctx)
	if err != nil {
		return wire.Verdict{}, err
	}
	event, frame, err := Answer(secret, client.url, challenge)
	if err != nil {
		return wire.Verdict{}, err
	}
	return client.submit(ctx, event, frame)
}

// Answer signs a NIP-42 event, and returns it with the frame that carries it.
func Answer(secret wire.Secret, relayURL, challenge string) (*wire.Event, []byte, error) {
	event, err := secret.Sign(wire.Draft{
		Kind: wire.KindAuthentication, CreatedAt: wire.TimestampOf(time.Now()),
		Tags: nostr.Tags{{"relay", relayURL}, {"challenge", challenge}},
	})
	if err != nil {
		return nil, nil, fmt.Errorf("answer the relay's challenge: %w", err)
	}
	return event, slices.Concat([]byte(`["AUTH",`), event.JSON, []byte("]")), nil
}

func (client *Client) awaitChallenge(ctx context.Context) (string, error) {
	for {
		client.lock.Lock()
		challenge, failure := client.challenge, client.failure
		client.lock.Unlock()
		if challenge != "" || failure != nil {
			return challenge, client.explain(failure)
		}
		select {
		case <-client.arrived:
		case <-ctx.Done():
			return "", fmt.Errorf("wait for the relay's challenge: %w", context.Cause(ctx))
		}
	}
}
