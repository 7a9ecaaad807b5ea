package server

import (
	"context"
	"fmt"

	"graspd/boot/caller"
	"graspd/messages"
	"graspd/messages/nip34"
)

// Push implements smart.Host. Every permit is answered with an EndPush, however
// the request ends, because a push under way keeps held events from expiring.
func (repositories *repositories) Push(
	ctx context.Context, repository nip34.Repository, commands []nip34.Command,
	receive func(messages.PushPermit) (storedBytes int64, err error),
) (messages.PushReport, error) {
	call := caller.Begin(repositories.post)
	push := messages.Push{Caller: call.Address, Repository: repository, Commands: commands}
	repositories.post.Send(messages.Repo(repository.Identifier), messages.BeginPush{Push: push})
	answer, err := call.Await(ctx)
	if err != nil {
		repositories.abandoned.Go(func() { repositories.abandon(call, push) })
		return messages.PushReport{}, err
	}
	defer call.End()

	if permit, permitted := answer.(messages.PushPermit); permitted {
		if err := repositories.usePermit(push, func() (int64, error) { return receive(permit) }); err != nil {
			return messages.PushReport{}, err
		}
		if answer, err = call.Await(ctx); err != nil {
			return messages.PushReport{}, err
		}
		if permit.Upload != nil {
			repositories.recorded(repository, *permit.Upload)
		}
	}
	report, isReport := answer.(messages.PushReport)
	if !isReport {
		return messages.PushReport{}, fmt.Errorf("a push was answered with %T", answer)
	}
	return report, nil
}

func (repositories *repositories) usePermit(push messages.Push, receive func() (storedBytes int64, err error)) error {
	end := messages.EndPush{Push: push}
	defer func() { repositories.post.Send(messages.Repo(push.Repository.Identifier), end) }()
	storedBytes, err := receive()
	if err == nil {
		end.Received, end.Bytes = true, storedBytes
	}
	return err
}

// abandon outlives a cancelled request, to hand back the permit that may be on its way.
func (repositories *repositories) abandon(call caller.Call, push messages.Push) {
	defer call.End()
	answer, _ := call.Await(repositories.running)
	if _, permitted := answer.(messages.PushPermit); permitted {
		repositories.post.Send(messages.Repo(push.Repository.Identifier), messages.EndPush{Push: push})
	}
}
