package check

import (
	"errors"
	"fmt"

	"graspd/sim/history"
)

// liveness: no actor panics of its own accord, and none works without end.
type liveness struct{}

func (liveness) observe(_ *model, fact history.Fact) error {
	switch fact := fact.(type) {
	case history.Panicked:
		if fact.Detail != "" {
			return fmt.Errorf("%s panicked: %s", fact.Actor, fact.Detail)
		}
	case history.Restless:
		return errors.New("the actors keep sending messages although no time passes")
	}
	return nil
}
