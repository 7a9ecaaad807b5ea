package smart

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"sync/atomic"
	"time"
)

// exchange is one request and its response. No read or write outlasts the idle
// timeout or the request's context, and the time between them does not count.
type exchange struct {
	response    http.ResponseWriter
	request     *http.Request
	control     *http.ResponseController
	idleTimeout time.Duration
	stopWatch   func()
	// lengthen waits for leave to read a long body.
	lengthen func() error
	// held frees what the exchange has taken.
	held []func()

	client netip.Prefix
	exempt bool
	// refusal, if set, is the answer to give once the request is understood.
	refusal error

	begun bool
	// sent follows what git has sent through a stream.
	sent framing
	// received says that the whole request has been read.
	received atomic.Bool
	readErr  error
}

func newExchange(w http.ResponseWriter, r *http.Request, idleTimeout time.Duration) *exchange {
	exchange := &exchange{response: w, request: r, control: http.NewResponseController(w), idleTimeout: idleTimeout}
	if r.ContentLength == 0 {
		exchange.readErr = io.EOF
		exchange.received.Store(true)
	}
	interrupted := make(chan struct{})
	stop := context.AfterFunc(r.Context(), func() {
		defer close(interrupted)
		_ = exchange.control.SetReadDeadline(time.Now())
		_ = exchange.control.SetWriteDeadline(time.Now())
	})
	exchange.stopWatch = func() {
		if !stop() {
			<-interrupted
		}
	}
	return exchange
}

// end bounds what net/http still does: it ends the response, and reads on a little.
func (exchange *exchange) end() {
	for _, free := range exchange.held {
		free()
	}
	exchange.stopWatch()
	deadline := time.Now()
	if exchange.request.Context().Err() == nil {
		deadline = deadline.Add(exchange.idleTimeout)
	}
	_ = exchange.control.SetWriteDeadline(deadline)
	if !exchange.received.Load() {
		_ = exchange.control.SetReadDeadline(deadline)
	}
}

// within runs a read or a write under a deadline. After a success the deadline is
// lifted, as net/http would take its passing for the end of the connection.
func (exchange *exchange) within(setDeadline func(time.Time) error, move func() error) error {
	_ = setDeadline(time.Now().Add(exchange.idleTimeout))
	// Checked second, since that deadline may have replaced the interruption's.
	if err := exchange.request.Context().Err(); err != nil {
		return err
	}
	err := move()
	if err == nil || errors.Is(err, io.EOF) {
		_ = setDeadline(time.Time{})
	}
	return err
}

// Read reads the request's body as it was sent.
func (exchange *exchange) Read(buffer []byte) (count int, err error) {
	if exchange.readErr == nil {
		exchange.readErr = exchange.within(exchange.control.SetReadDeadline, func() error {
			count, err = exchange.request.Body.Read(buffer)
			return err
		})
		exchange.received.Store(errors.Is(exchange.readErr, io.EOF))
	}
	return count, exchange.readErr
}

// begin sends the response's headers, unless they have gone.
func (exchange *exchange) begin(status int, contentType string) {
	if exchange.begun {
		return
	}
	exchange.begun = true
	header := exchange.response.Header()
	header.Set("Content-Type", contentType)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-cache, max-age=0, must-revalidate")
	if !exchange.received.Load() {
		// The rest of the request may yet be read, but if it is not, it must not be
		// taken for the next one.
		_ = exchange.control.EnableFullDuplex()
		header.Set("Connection", "close")
	}
	exchange.response.WriteHeader(status)
}

// beginSized begins a success whose length is known, which spares it chunked encoding.
func (exchange *exchange) beginSized(contentType string, sizeBytes int64) {
	exchange.response.Header().Set("Content-Length", strconv.FormatInt(sizeBytes, 10))
	exchange.begin(http.StatusOK, contentType)
}

// answer sends a whole response.
func (exchange *exchange) answer(contentType string, data []byte) error {
	exchange.beginSized(contentType, int64(len(data)))
	if len(data) <= pieceBytes {
		return exchange.sendPiece(data, exchange.writeWhole)
	}
	return exchange.send(data)
}

// pieceBytes is the most sent under one deadline, so that it bounds silence and not a slow, long write.
const pieceBytes = 64 << 10

// send gives the client part of a response at once.
func (exchange *exchange) send(data []byte) error {
	for piece := range slices.Chunk(data, pieceBytes) {
		if err := exchange.sendPiece(piece, exchange.write); err != nil {
			return err
		}
	}
	return nil
}

func (exchange *exchange) sendPiece(piece []byte, write func([]byte) error) error {
	if err := exchange.within(exchange.control.SetWriteDeadline, func() error { return write(piece) }); err != nil {
		return badRequest("the client stopped reading: %v", err)
	}
	return nil
}

func (exchange *exchange) write(piece []byte) error {
	if _, err := exchange.response.Write(piece); err != nil {
		return err
	}
	return exchange.control.Flush()
}

// refuse answers with an HTTP error, whose text git shows.
func (exchange *exchange) refuse(status int, reason string) {
	exchange.begin(status, "text/plain; charset=utf-8")
	_, _ = io.WriteString(exchange.response, printable(reason)+"\n")
}
