package load

import "context"

// Idle opens a websocket for each filter, which must match nothing stored, and
// subscribes. They stay open until the context ends, and answer no pings.
func (server Server) Idle(ctx context.Context, filters []string) error {
	const smallBufferBytes = 512
	for _, filter := range filters {
		socket, err := server.dial(ctx, smallBufferBytes)
		if err != nil {
			return err
		}
		if _, err := socket.subscribe(filter); err != nil {
			return err
		}
	}
	return nil
}
