package transfer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/url"

	"graspd/boot/control"
)

// Source is a stream of JSON Lines, which is opened when its turn comes.
type Source struct {
	Name string
	Open func() (io.ReadCloser, error)
}

// Place is a line of the input. Source is an index, and lines count from one.
type Place struct{ Source, Line int64 }

// Stage is a part of an import that has progress to show.
type Stage string

// The stages.
const (
	Adopting  Stage = "repositories"
	Admitting Stage = "events"
)

// Progress says how far a stage has got.
type Progress struct {
	Stage       Stage
	Done, Total int64
}

// Refusal is a line that was not taken, and why.
type Refusal struct {
	Place  Place
	Reason string
}

// Summary counts each line that has an event, or should have, once.
type Summary struct {
	Served, Held, Refused int64
	// Duplicate events were served already, came twice, or have been replaced or deleted by their authors.
	Duplicate int64

	// Repositories counts those found in the git folder. Unannounced ones are among
	// them, and so are the Troubled ones, of which not all could be taken.
	Repositories, Unannounced, Troubled int64
	AdoptedBytes                        int64
	// Released counts events that were held before the import, and that its objects have served.
	Released int64
}

// News is one thing that an import has to say.
type News struct {
	Progress *Progress `json:",omitempty"`
	Refusal  *Refusal  `json:",omitempty"`
	// Trouble is about a repository in the git folder. It may hold any text.
	Trouble string `json:",omitempty"`
}

// report is a line of the node's answer. The last has a summary or a failure.
type report struct {
	News
	Summary *Summary `json:",omitempty"`
	Failure string   `json:",omitempty"`
}

// Import gives a node the sources' events and, unless it is "", the objects under an
// absolute path. Nothing is imported unless every source can be read to its end.
func Import(ctx context.Context, client *control.Client, sources []Source, gitDir string, hear func(News)) (Summary, error) {
	body, sender := io.Pipe()
	defer body.Close()
	// Standard input may never end, so nothing waits for the goroutine that reads it.
	defer context.AfterFunc(ctx, func() { sender.CloseWithError(context.Cause(ctx)) })()
	parts := multipart.NewWriter(sender)
	go func() { sender.CloseWithError(send(parts, sources)) }()

	query := url.Values{"boundary": {parts.Boundary()}, "git-dir": {gitDir}}
	answer, err := client.Stream(ctx, importRoute+"?"+query.Encode(), body)
	if err != nil {
		return Summary{}, err
	}
	defer answer.Close()
	for reports := json.NewDecoder(answer); ; {
		var next report
		switch err := reports.Decode(&next); {
		case err != nil:
			return Summary{}, fmt.Errorf("the import was cut short, and can be run again: %w", err)
		case next.Failure != "":
			return Summary{}, errors.New(next.Failure)
		case next.Summary != nil:
			return *next.Summary, nil
		}
		hear(next.News)
	}
}

func send(parts *multipart.Writer, sources []Source) error {
	for _, source := range sources {
		part, err := parts.CreateFormField(url.QueryEscape(source.Name))
		if err != nil {
			return err
		}
		content, err := source.Open()
		if err != nil {
			return err
		}
		_, err = io.Copy(part, content)
		if err = errors.Join(err, content.Close()); err != nil {
			return err
		}
	}
	return parts.Close()
}
