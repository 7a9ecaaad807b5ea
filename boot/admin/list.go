package admin

import (
	"context"
	"slices"
	"strings"
	"time"

	"graspd/boot/config"
	"graspd/boot/report"
	"graspd/messages/linked"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// List gives the whole policy, and the repositories that have departed.
func (desk *Desk) List(context.Context, struct{}) (report.Policy, error) {
	listing := report.Policy{At: time.Now(), Entries: []report.Entry{}, Departed: []report.Departure{}}
	err := desk.Events.View(func(reader stored.Reader) error {
		rules, err := reader.Policy()
		if err != nil {
			return err
		}
		for _, entry := range rules.Entries() {
			listing.Entries = append(listing.Entries, describe(entry))
		}
		departures, err := reader.Departures()
		for _, each := range departures {
			listing.Departed = append(listing.Departed,
				report.Departure{Owner: each.Repository.Owner, Identifier: each.Repository.Identifier, EraseAt: each.EraseAt})
		}
		return err
	})
	slices.SortStableFunc(listing.Departed, func(a, b report.Departure) int { return a.EraseAt.Compare(b.EraseAt) })
	return listing, err
}

func describe(entry policy.Entry) report.Entry {
	described := report.Entry{Entry: entry, Name: nameOf(entry.Item)}
	if entry.Source == policy.Configured {
		described.Flag = config.FlagFor(entry.Item)
	}
	if entry.List == policy.Quotas {
		quota, _, _ := strings.Cut(entry.Subject, "/")
		described.Bound = bound(policy.Quota(quota), entry.Amount)
	}
	if entry.List == policy.LinkRoles {
		described.Bound = linked.Role(entry.Amount).String()
	}
	return described
}

func bound(quota policy.Quota, amount int64) string {
	if amount == 0 {
		return "unbounded"
	}
	return config.ShowAmount(quota, amount)
}

// nameOf spells an item's key as an npub.
func nameOf(item policy.Item) string {
	parts, at := strings.SplitN(item.Subject, "/", 2), 0
	if item.List == policy.Quotas {
		at = len(parts) - 1
	}
	if key, err := wire.ParsePubKey(parts[at]); err == nil && item.List != policy.BannedEvents && item.List != policy.LinkRoles {
		parts[at] = key.Npub()
	}
	return strings.Join(parts, "/")
}
