package server

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"graspd/boot/caller"
	"graspd/messages"
	"graspd/messages/policy"
)

// applyConfiguredPolicy stores what the settings say in place of what they said
// last time, so that there is only one policy to ask.
func (server *Server) applyConfiguredPolicy(ctx context.Context) error {
	current, err := server.events.Policy()
	if err == nil {
		amendments := current.Replace(policy.Configured, server.settings.Policy)
		if server.offline {
			// A command may well be run without the node's settings, so it can only add to them.
			amendments = slices.DeleteFunc(amendments, func(each policy.Amendment) bool { return current.Has(each.Item) })
		}
		for i := range amendments {
			amendments[i].By = "settings"
		}
		err = server.amend(ctx, amendments...)
	}
	if err != nil {
		return fmt.Errorf("apply the configured policy: %w", err)
	}
	return nil
}

// amend dates the amendments, and returns once they have had all their effects.
func (server *Server) amend(ctx context.Context, amendments ...policy.Amendment) error {
	if len(amendments) == 0 {
		return nil
	}
	for i := range amendments {
		amendments[i].At = time.Now().UTC()
	}
	return server.instruct(ctx, func(replyTo messages.Address) messages.Message {
		return messages.Amend{Amendments: amendments, ReplyTo: replyTo}
	})
}

func (server *Server) purge(ctx context.Context, purge messages.Purge) error {
	return server.instruct(ctx, func(replyTo messages.Address) messages.Message {
		purge.ReplyTo = replyTo
		return purge
	})
}

// onPolicyChange is called while starting. Its function must not block, and may be called from any goroutine.
func (server *Server) onPolicyChange(follow func()) {
	server.following.Lock()
	defer server.following.Unlock()
	server.followers = append(server.followers, follow)
}

func (server *Server) policyChanged() {
	server.following.Lock()
	defer server.following.Unlock()
	for _, follow := range server.followers {
		follow()
	}
}

// instruct outlasts a caller who hangs up, because those who follow the policy must still hear.
func (server *Server) instruct(ctx context.Context, instruction func(replyTo messages.Address) messages.Message) error {
	call := caller.Begin(server.node)
	server.node.Send(messages.Release, instruction(call.Address))
	outcome := make(chan error, 1)
	go func() {
		defer call.End()
		answer, err := call.Await(server.repositories.running)
		if done, answered := answer.(messages.Done); answered && done.Problem != "" {
			err = errors.New(done.Problem)
		}
		server.policyChanged()
		outcome <- err
	}()
	select {
	case err := <-outcome:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}
