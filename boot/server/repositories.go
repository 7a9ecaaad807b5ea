package server

import (
	"context"
	"crypto/sha256"
	"errors"
	"sync"

	"graspd/boot/caller"
	"graspd/gitproto/bare"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// disk is the part of the repositories on disk that requests read directly.
type disk interface {
	RefsAmong(repository nip34.Repository, pulls []wire.ID) (refs nip34.Refs, exists bool, err error)
	Locate(repository nip34.Repository) (folder string, err error)
}

// repositories puts the repo actors behind the blocking calls that HTTP
// handlers make. It is the web.Repositories and the smart.Host.
type repositories struct {
	disk
	post caller.Post
	// recorded is told once an upload's push has been answered.
	recorded func(nip34.Repository, wire.ID)

	// running ends with the node, and with it the wait for abandoned pushes.
	running   context.Context
	stop      context.CancelFunc
	abandoned sync.WaitGroup

	mutex sync.Mutex
	// aligned holds hashes, because an identifier can be as long as an event.
	aligned map[[sha256.Size]byte]bool
}

func newRepositories(post caller.Post, disk disk) *repositories {
	running, stop := context.WithCancel(context.Background())
	return &repositories{disk: disk, post: post, running: running, stop: stop, aligned: map[[sha256.Size]byte]bool{}}
}

// close must come after the last request has returned.
func (repositories *repositories) close() {
	repositories.stop()
	repositories.abandoned.Wait()
}

// Align has an identifier's refs rebuilt from its events on first use, since a
// crash may have left them ahead. Doing so at start would make starting cost
// as much as the node hosts. From then on the repo actor keeps them right.
func (repositories *repositories) Align(ctx context.Context, repository nip34.Repository) error {
	key := sha256.Sum256([]byte(repository.Identifier))
	repositories.mutex.Lock()
	aligned := repositories.aligned[key]
	repositories.mutex.Unlock()
	if aligned || repository.PullRequests {
		switch _, err := repositories.Locate(repository); {
		case errors.Is(err, bare.ErrNoRepository):
			if repository.PullRequests {
				return nil // anyone can make up a home to read, so that must cost nothing
			}
			// It has left the disk, and the identifier's other repositories need no second look.
			return caller.SettleRepository(ctx, repositories.post, repository)
		case aligned || err != nil:
			return err
		}
	}

	if err := caller.Settle(ctx, repositories.post, repository.Identifier); err != nil {
		return err
	}

	repositories.mutex.Lock()
	defer repositories.mutex.Unlock()
	if len(repositories.aligned) >= limits.AlignedIdentifiers {
		clear(repositories.aligned)
	}
	repositories.aligned[key] = true
	return nil
}
