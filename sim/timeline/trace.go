package timeline

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"graspd/messages"
	"graspd/messages/nip34"
	"graspd/messages/wire"
	"graspd/sim/history"
)

// Trace is one delivered message as a line. It shows every field that is set,
// with names for ids, and nothing that could differ between two runs.
func Trace(start, at time.Time, node string, to messages.Address, message messages.Message) string {
	if node != "" {
		node += ":"
	}
	return fmt.Sprintf("%s %s%s %s\n", history.Clock(at.Sub(start)), node, to, printable(tracer{start}.value(reflect.ValueOf(message), true)))
}

// longestText keeps proofs and packs out of a trace.
const longestText = 1000

type tracer struct{ start time.Time }

func (t tracer) value(value reflect.Value, named bool) string {
	if text, known := t.known(value); known {
		return text
	}
	var parts []string
	switch value.Kind() {
	case reflect.Pointer, reflect.Interface:
		if value.IsNil() {
			return "nil"
		}
		return t.value(value.Elem(), value.Kind() == reflect.Interface)
	case reflect.Struct:
		for field, each := range value.Fields() {
			if field.IsExported() && !each.IsZero() && (each.Kind() != reflect.Map || each.Len() > 0) {
				parts = append(parts, field.Name+":"+t.value(each, false))
			}
		}
		if named {
			return value.Type().Name() + "{" + strings.Join(parts, " ") + "}"
		}
		return "{" + strings.Join(parts, " ") + "}"
	case reflect.Slice:
		for _, each := range value.Seq2() {
			parts = append(parts, t.value(each, false))
		}
	case reflect.Map:
		for key, each := range value.Seq2() {
			parts = append(parts, t.value(key, false)+"="+t.value(each, false))
		}
		slices.Sort(parts)
	default:
		return fmt.Sprint(value.Interface())
	}
	return "[" + strings.Join(parts, " ") + "]"
}

func (t tracer) known(value reflect.Value) (text string, known bool) {
	switch value := value.Interface().(type) {
	case *wire.Event:
		if value == nil {
			return "nil", true
		}
		return history.EventName(value.ID), true
	case []byte:
		if event, err := wire.DecodeEvent(value); err == nil {
			return history.EventName(event.ID), true
		}
		if !utf8.Valid(value) || len(value) > longestText {
			return fmt.Sprintf("%d bytes", len(value)), true
		}
		return fmt.Sprintf("%q", value), true
	case wire.ID:
		return history.EventName(value), true
	case wire.PubKey:
		return history.KeyName(value), true
	case nip34.Repository:
		return history.RepositoryName(value), true
	case time.Time:
		return value.Sub(t.start).String(), true
	case messages.Address:
		return value.String(), true
	case error:
		return fmt.Sprintf("%q", value), true
	default:
		return "", false
	}
}
