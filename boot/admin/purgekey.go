package admin

import (
	"context"
	"fmt"
	"math"

	"github.com/dustin/go-humanize/english"
	"golang.org/x/sync/errgroup"

	"graspd/boot/report"
	"graspd/messages"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// purgesAtOnce lets purges share a write to the disk, and leaves room in each batch for others' events.
const purgesAtOnce = 32

func planKey(reader stored.Reader, key wire.PubKey) (report.Purge, error) {
	rules, err := reader.Policy()
	if err != nil {
		return report.Purge{}, err
	}
	if !rules.BansKey(key) {
		return report.Purge{}, fmt.Errorf("only a banned key can be purged, or its events would come back; first run: graspd policy ban %s", key.Npub())
	}
	ids, err := reader.AuthoredBy(key, math.MaxInt64)
	if err != nil {
		return report.Purge{}, err
	}
	if len(ids) == 0 {
		return report.Purge{}, fmt.Errorf("the node has no event signed by %s", key.Npub())
	}
	return report.Purge{
		Key:    key,
		Erases: []string{english.Plural(len(ids), "event", "") + " signed by " + key.Npub()},
		Notes: []string{
			"The key stays banned. Lifting the ban will not return these events, but they could then be published again.",
			"Others' replies stay, and the git data of its repositories is kept for the retention time. To erase a repository too, purge it by name.",
		},
	}, nil
}

// purgeKey erases event by event, so one that is interrupted can be run again.
func (desk *Desk) purgeKey(ctx context.Context, key wire.PubKey, by string) error {
	var ids []wire.ID
	err := desk.Events.View(func(reader stored.Reader) (err error) {
		ids, err = reader.AuthoredBy(key, math.MaxInt64)
		return err
	})
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(purgesAtOnce)
	for _, id := range ids {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return desk.Erase(ctx, messages.Purge{Event: id, OfBannedKey: true, By: by})
		})
	}
	if err := group.Wait(); err != nil {
		return fmt.Errorf("some of the key's events may be left, so purge it again: %w", err)
	}
	return nil
}
