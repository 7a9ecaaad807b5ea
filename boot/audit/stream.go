package audit

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"graspd/boot/control"
)

func (task Task) route() string { return "/audit/" + string(task) }

// update is one line of the node's answer. Faults are sent as they are found, since there may be any number.
type update struct {
	Totals  Totals
	Faults  []Fault
	Last    bool
	Failure string
}

// Serve has the node answer Run, one at a time: a check would take a repair's steps for faults.
// So it would those of Recover, whose end recovered waits for.
func (node Node) Serve(routes *http.ServeMux, recovered func()) {
	turn := make(chan struct{}, 1)
	for _, task := range []Task{Check, Repair, Realign} {
		routes.HandleFunc(task.route(), func(w http.ResponseWriter, r *http.Request) {
			select {
			case turn <- struct{}{}:
				defer func() { <-turn }()
			case <-r.Context().Done():
				return
			}
			recovered()
			run := &run{Node: node, repair: task != Check, send: func(next update) error {
				return errors.Join(json.NewEncoder(w).Encode(next), http.NewResponseController(w).Flush())
			}}
			last := update{Last: true}
			if err := run.perform(r.Context(), task); err != nil {
				last.Failure = err.Error()
			}
			last.Totals = run.totals
			_ = run.send(last) // the command finds the answer cut short
		})
	}
}

// Run has a node do a task, and passes on its news.
func Run(ctx context.Context, client *control.Client, task Task, hear func(Totals, []Fault) error) error {
	body, err := client.Stream(ctx, task.route(), nil)
	if err != nil {
		return err
	}
	defer body.Close()
	for updates := json.NewDecoder(body); ; {
		var next update
		if err := updates.Decode(&next); ctx.Err() != nil {
			return context.Cause(ctx)
		} else if err != nil {
			return fmt.Errorf("the node stopped before the check was over: %w", err)
		}
		if next.Failure != "" {
			return errors.New(next.Failure)
		}
		if err := hear(next.Totals, next.Faults); err != nil || next.Last {
			return err
		}
	}
}
