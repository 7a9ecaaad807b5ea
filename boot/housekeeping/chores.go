package housekeeping

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"graspd/gitproto/bare"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

func (keeper *keeper) tend(ctx context.Context, repository nip34.Repository) {
	began, last := time.Now(), keeper.setbacks[repository]
	if began.Before(last.until) {
		keeper.schedule(repository, last.until)
		return
	}
	tended, err := keeper.disk.Tend(ctx, repository, began, func() ([]nip34.ObjectID, error) { return keeper.named(repository.Identifier) })
	if tended.MergedPacks+tended.PrunedObjects+tended.SweptFiles > 0 {
		keeper.log.Info("tidied a repository", "repository", repository, "took", time.Since(began).Round(time.Millisecond),
			"merged_packs", tended.MergedPacks, "pruned_objects", tended.PrunedObjects, "swept_files", tended.SweptFiles)
	}
	if tended.Torn != "" {
		keeper.log.Error("salvaged a repository with a damaged pack, and will hunt for what is lost",
			"repository", repository, "pack", tended.Torn, "set_aside", tended.Aside)
		keeper.settle(repository.Identifier)
	}
	if err == nil || ctx.Err() != nil {
		delete(keeper.setbacks, repository)
		if !tended.Next.IsZero() {
			keeper.schedule(repository, tended.Next)
		}
		return
	}
	level, pause := slog.LevelWarn, min(max(2*last.pause, retry), lastRetry)
	if errors.Is(err, bare.ErrOvertaken) {
		level, pause = slog.LevelDebug, retry
	} else if _, noRoom := errors.AsType[*bare.Refusal](err); noRoom {
		level, pause = slog.LevelInfo, retry
	}
	keeper.log.Log(ctx, level, "could not tidy a repository", "repository", repository, "error", err, "retry", pause)
	keeper.setbacks[repository] = setback{pause: pause, until: time.Now().Add(pause)}
	keeper.schedule(repository, keeper.setbacks[repository].until)
}

// named lists every object that something stored for an identifier names, whatever
// its status and owner: one owner's repository may have the only copy of what another needs.
func (keeper *keeper) named(identifier nip34.Identifier) (objects []nip34.ObjectID, err error) {
	var dossier stored.Dossier
	err = keeper.events.View(func(reader stored.Reader) (err error) {
		dossier, err = reader.Dossier(identifier)
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, record := range dossier.Records {
		switch event := record.Event; {
		case event.Kind == wire.KindState:
			state, err := nip34.ParseState(event)
			if err != nil {
				return nil, err
			}
			objects = append(objects, state.Refs.Objects()...)
		case event.Kind.PullRequest():
			request, err := nip34.ParsePullRequest(event)
			if err != nil {
				return nil, err
			}
			objects = append(objects, request.Commit)
		}
	}
	for _, proposal := range dossier.Proposals {
		objects = append(objects, proposal.Commit)
	}
	for _, upload := range dossier.Uploads {
		objects = append(objects, upload.Commit)
	}
	for _, remnant := range dossier.Remnants {
		objects = append(objects, remnant.Refs.Objects()...)
	}
	for _, fork := range dossier.Forks {
		objects = append(objects, fork.Tip)
	}
	return objects, nil
}

func (keeper *keeper) reclaim(ctx context.Context) {
	switch files, err := keeper.events.Reclaim(ctx); {
	case ctx.Err() != nil:
	case err != nil:
		keeper.log.Warn("could not tidy the event store", "error", err)
	case files > 0:
		keeper.log.Info("tidied the event store", "rewritten_files", files)
	}
}
