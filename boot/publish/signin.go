package publish

import (
	"context"
	"errors"
	"fmt"
	"time"

	"graspd/boot/httpauth"
	"graspd/boot/relayclient"
	"graspd/gitproto/local"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

func demandsSignIn(err error) bool {
	closed, isClosed := errors.AsType[*relayclient.ClosedError](err)
	return isClosed && closed.Verdict.Prefix == wire.AuthRequired
}

func (node *node) signIn(ctx context.Context) error {
	switch verdict, err := node.client.SignIn(ctx, node.secret); {
	case err != nil:
		return fmt.Errorf("sign in: %w", err)
	case verdict.Accepted:
		return nil
	case verdict.Prefix == wire.Restricted:
		return fmt.Errorf("it is private, and %s is not a member: ask its operator to add that key, or choose another with --key-file",
			node.secret.Public().Npub())
	default:
		return fmt.Errorf("sign in: %.500s", verdict)
	}
}

func (node *node) remote(repository nip34.Repository) local.Remote {
	remote := local.Remote{URL: node.site.CloneURL(repository)}
	if node.private {
		remote.Authorization = func() (string, error) {
			return httpauth.Sign(node.secret, httpauth.ForRepository(remote.URL), time.Now())
		}
	}
	return remote
}
