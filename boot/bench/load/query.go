package load

import (
	"bytes"
	"context"
	"fmt"
	"strconv"
	"time"

	"graspd/boot/bench/forge"
	"graspd/boot/bench/score"
	"graspd/messages/wire"
)

const (
	readers = 8
	// audited is how many answers on each connection are verified in full, before the clock starts.
	audited = 2
)

// request is a query, framed after the closing of the one before it.
type request struct {
	forge.Query
	frames []byte
	subscription
}

// subscription is how the replies to one REQ begin.
type subscription struct{ event, end []byte }

func newSubscription(name string) subscription {
	return subscription{[]byte(`["EVENT","` + name + `",`), []byte(`["EOSE","` + name + `"`)}
}

// newRequest opens a subscription that has nothing stored, and closes no other.
func newRequest(number int, filters string) request {
	name := strconv.Itoa(number)
	return request{forge.Query{Filter: filters}, appendText(nil, `["REQ","%s",%s]`, name, filters), newSubscription(name)}
}

func newRequests(queries []forge.Query) []request {
	requests := make([]request, len(queries))
	var closing []byte
	for i, query := range queries {
		name := strconv.Itoa(i)
		requests[i] = request{query, appendText(closing, `["REQ","%s",%s]`, name, query.Filter), newSubscription(name)}
		closing = appendText(nil, `["CLOSE","%s"]`, name)
	}
	return requests
}

// match finds an event's id without decoding it. Within a string the quotes would be escaped.
func (subscription subscription) match(message []byte) (match forge.Match, event []byte, found bool) {
	event, found = bytes.CutPrefix(message, subscription.event)
	_, id, hasID := bytes.Cut(event, []byte(`"id":"`))
	if !found || !hasID {
		return match, nil, false
	}
	event = event[:len(event)-1]
	copy(match.ID[:], id)
	match.Bytes = len(event)
	return match, event, true
}

// whole allows an event to have grown, since a relay may escape more than it must.
func whole(got, want forge.Match) bool { return got.ID == want.ID && got.Bytes >= want.Bytes }

func (request *request) ask(socket *socket, audit bool) error {
	if err := socket.write(request.frames); err != nil {
		return err
	}
	for position, want := range request.Answer {
		message, err := socket.next()
		if err != nil {
			return err
		}
		got, event, found := request.match(message)
		if !found || !whole(got, want) {
			return fmt.Errorf("result %d of %s should be %s, of %d bytes, and is %.200s", position+1, request.Filter, want.ID, want.Bytes, message)
		}
		if audit {
			if _, err := wire.ParseEvent(event); err != nil {
				return fmt.Errorf("the relay has altered %s: %w", want.ID, err)
			}
		}
	}
	message, err := socket.next()
	if err == nil && !bytes.HasPrefix(message, request.end) {
		return fmt.Errorf("%s should end after %d results, and goes on with %.200s", request.Filter, len(request.Answer), message)
	}
	return err
}

// Query times queries from several connections, each of which asks one at a time.
func (server Server) Query(ctx context.Context, queries []forge.Query) (score.Sample, error) {
	sockets, err := server.dialCrowd(ctx, readers)
	if err != nil {
		return score.Sample{}, err
	}
	defer sockets.close()
	requests, waits := make([][]request, readers), make([]time.Duration, len(queries))
	err = sockets.each(func(i int, socket *socket) error {
		own := share(queries, i, readers)
		trial := min(audited, len(own))
		all := newRequests(append(own[:trial:trial], own...))
		requests[i] = all[trial:]
		for _, request := range all[:trial] {
			if err := request.ask(socket, true); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return score.Sample{}, err
	}
	return score.Time(ctx, server.Process, func() ([]time.Duration, error) {
		return waits, sockets.each(func(i int, socket *socket) error {
			waits := share(waits, i, readers)
			for j := range requests[i] {
				began := now()
				if err := requests[i][j].ask(socket, false); err != nil {
					return err
				}
				waits[j] = now() - began
			}
			return nil
		})
	})
}
