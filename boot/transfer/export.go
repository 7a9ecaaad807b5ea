package transfer

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"time"

	"graspd/boot/control"
	"graspd/messages/limits"
	"graspd/messages/wire"
)

// Selection is what to export.
type Selection struct {
	Filter wire.Filter
	// Held adds the events in purgatory, whatever the filter's limit.
	Held bool
}

// Export writes events as JSON Lines, oldest first, and tells wrote how many more it has.
func Export(ctx context.Context, client *control.Client, selection Selection, out io.Writer, wrote func(events int64)) error {
	request, err := json.Marshal(selection)
	if err != nil {
		return err
	}
	lines, err := client.Stream(ctx, exportRoute, bytes.NewReader(request))
	if err != nil {
		return err
	}
	defer lines.Close()
	for buffer := make([]byte, 64*limits.KiB); ; {
		count, readErr := lines.Read(buffer)
		if _, err := out.Write(buffer[:count]); err != nil {
			return err
		}
		wrote(int64(bytes.Count(buffer[:count], []byte("\n"))))
		if readErr == io.EOF {
			return nil
		} else if readErr != nil {
			return fmt.Errorf("the export is incomplete: %w", readErr)
		}
	}
}

// serveExport sorts on disk first, so a slow reader does not keep the store from forgetting old revisions.
func (node *Node) serveExport(w http.ResponseWriter, r *http.Request) {
	var selection Selection
	if err := json.NewDecoder(r.Body).Decode(&selection); err != nil {
		control.Fail(w, fmt.Errorf("read the request: %w", err))
		return
	}
	events := node.newSpool(oldestFirst)
	defer events.close()
	err := node.Events.Export(selection.Filter, selection.Held, time.Now(), func(event *wire.Event) error {
		if err := r.Context().Err(); err != nil {
			return err
		}
		return events.add(itemOf(event, Place{}))
	})
	if err != nil {
		control.Fail(w, fmt.Errorf("read the events: %w", err))
		return
	}
	out := bufio.NewWriterSize(w, 64*limits.KiB)
	err = events.each(func(event item) error {
		_, _ = out.Write(event.data) // the error stays for the next call
		return out.WriteByte('\n')
	})
	if err != nil || out.Flush() != nil {
		panic(http.ErrAbortHandler) // so that a part is never taken for the whole
	}
}
