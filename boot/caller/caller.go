// Package caller lets a request, which may block, wait for the answers of
// actors, which may not. It must never make an actor wait for a request.
package caller

import (
	"context"

	"graspd/messages"
	"graspd/messages/nip34"
)

// Post is the part of a node through which requests talk to the actors.
type Post interface {
	Send(to messages.Address, message messages.Message)
	Listen(receive func(messages.Message)) (address messages.Address, stop func())
}

// Call is an address at which a request awaits answers, until End.
type Call struct {
	Address messages.Address
	Answers <-chan messages.Message
	End     func()
}

// Begin opens a call.
func Begin(post Post) Call {
	// No exchange has more answers than a push: a permit and a report.
	answers := make(chan messages.Message, 2)
	address, end := post.Listen(func(answer messages.Message) {
		select {
		case answers <- answer:
		default:
		}
	})
	return Call{Address: address, Answers: answers, End: end}
}

// Await returns the next answer.
func (call Call) Await(ctx context.Context) (messages.Message, error) {
	select {
	case answer := <-call.Answers:
		return answer, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// Ask puts a question to an actor, and waits for the first answer of the right type.
func Ask[Answer messages.Message](
	ctx context.Context, post Post, to messages.Address, question func(replyTo messages.Address) messages.Message,
) (Answer, error) {
	call := Begin(post)
	defer call.End()
	post.Send(to, question(call.Address))
	for {
		message, err := call.Await(ctx)
		if answer, fits := message.(Answer); fits || err != nil {
			return answer, err
		}
	}
}

// Settle has an identifier's actor check all of it, however lately it took a step, and waits for the end.
func Settle(ctx context.Context, post Post, identifier nip34.Identifier) error {
	return settle(ctx, post, identifier, messages.Settle{})
}

// SettleRepository is Settle for one repository, which costs the same however many share its identifier.
func SettleRepository(ctx context.Context, post Post, repository nip34.Repository) error {
	return settle(ctx, post, repository.Identifier, messages.Settle{Partial: true, Repositories: []nip34.Repository{repository}})
}

func settle(ctx context.Context, post Post, identifier nip34.Identifier, request messages.Settle) error {
	_, err := Ask[messages.Settled](ctx, post, messages.Repo(identifier), func(replyTo messages.Address) messages.Message {
		request.Then = messages.Letter{To: replyTo, Message: messages.Settled{}}
		return request
	})
	return err
}
