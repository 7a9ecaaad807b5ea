package control

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
)

// Procedure is a route that takes one JSON value and answers with another.
type Procedure[Request, Reply any] struct{ Route string }

// Serve has a node answer the procedure.
func (procedure Procedure[Request, Reply]) Serve(routes *http.ServeMux, answer func(context.Context, Request) (Reply, error)) {
	routes.HandleFunc(procedure.Route, func(w http.ResponseWriter, r *http.Request) {
		var request Request
		if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
			Fail(w, fmt.Errorf("read the request: %w", err))
			return
		}
		reply, err := answer(r.Context(), request)
		if err != nil {
			Fail(w, err)
			return
		}
		_ = json.NewEncoder(w).Encode(reply) // the caller finds the answer cut short
	})
}

// Call asks a node.
func (procedure Procedure[Request, Reply]) Call(ctx context.Context, client *Client, request Request) (reply Reply, err error) {
	encoded, err := json.Marshal(request)
	if err != nil {
		return reply, err
	}
	body, err := client.Stream(ctx, procedure.Route, bytes.NewReader(encoded))
	if err != nil {
		return reply, err
	}
	defer body.Close()
	if err := json.NewDecoder(body).Decode(&reply); err != nil {
		return reply, fmt.Errorf("read the node's answer: %w", err)
	}
	return reply, nil
}

// Fail answers with an error, which the caller's Stream or Call returns.
func Fail(w http.ResponseWriter, err error) {
	http.Error(w, err.Error(), http.StatusUnprocessableEntity)
}
