package linkwire

import (
	"math"

	"graspd/messages/limits"
	"graspd/messages/merkle"
	"graspd/messages/nip34"
	"graspd/messages/policy"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// asFit bounds what only the size of a frame does.
const asFit = limits.LinkFrameBytes

// kinds are the protocol. A code or a field's name is never changed or used again.
var kinds = []kind{
	kindOf(1, func(body *Hello) value {
		return record(field{"version", count(&body.Version)}, field{"signer", hash(&body.Signer)})
	}),
	kindOf(2, func(body *Fault) value {
		return record(field{"code", remark(&body.Code, limits.LinkRemarkBytes)}, field{"detail", remark(&body.Detail, limits.LinkRemarkBytes)})
	}),
	kindOf(3, func(*GetSummary) value { return record() }),
	kindOf(4, func(body *Summary) value {
		return record(field{"revision", revision(&body.Revision)}, field{"earlier", list(&body.Earlier, limits.HistoryRevisions, hash)},
			field{"policy", hash(&body.Policy)}, field{"forks", hash(&body.Forks)}, field{"farewells", hash(&body.Farewells)},
			field{"private", boolean(&body.Private)})
	}),
	kindOf(5, func(body *GetProof) value {
		return record(field{"from", hash(&body.From)}, field{"to", hash(&body.To)}, field{"range", idRange(&body.Range)},
			field{"count", count(&body.Limits.Count)}, field{"bytes", count(&body.Limits.Bytes)})
	}),
	kindOf(6, func(body *Proof) value {
		return record(field{"from", hash(&body.From)}, field{"proof", binary(&body.Proof)})
	}),
	kindOf(7, func(body *GetEvents) value { return record(field{"ids", ids(&body.IDs)}) }),
	kindOf(8, func(body *Events) value {
		return record(field{"covered", between(&body.Covered, 0, limits.LinkBatchItems)}, field{"events", events(&body.Events)})
	}),
	kindOf(9, func(body *GetFarewells) value { return record(field{"skip", count(&body.Skip)}) }),
	kindOf(10, func(body *Farewells) value {
		return record(field{"events", events(&body.Events)}, field{"more", boolean(&body.More)})
	}),
	kindOf(11, func(body *GetPolicy) value { return record(field{"after", item(&body.After)}) }),
	kindOf(12, func(body *Policy) value {
		return record(field{"registers", list(&body.Registers, limits.LinkBatchItems, register)}, field{"more", boolean(&body.More)})
	}),
	kindOf(13, func(body *GetForks) value { return record(field{"skip", count(&body.Skip)}) }),
	kindOf(14, func(body *Forks) value {
		return record(field{"forks", list(&body.Forks, limits.LinkBatchItems, fork)}, field{"more", boolean(&body.More)})
	}),
	kindOf(15, func(body *GetPack) value {
		return record(field{"repository", repository(&body.Repository)},
			field{"wants", list(&body.Wants, limits.LinkBatchItems, object)}, field{"haves", list(&body.Haves, limits.LinkBatchItems, object)},
			field{"resume", pack(&body.Resume)}, field{"offset", amount(&body.Offset)})
	}),
	kindOf(16, func(body *Batch) value {
		return record(field{"pack", pack(&body.Pack)}, field{"offset", amount(&body.Offset)},
			field{"data", binary(&body.Data)}, field{"digest", hash(&body.Digest)})
	}),
}

func ids(all *[]wire.ID) value { return list(all, limits.LinkBatchItems, hash) }

func idRange(keys *merkle.Range) value {
	return record(field{"first", hash(&keys.First)}, field{"last", hash(&keys.Last)}).
		provided("it ends before it begins", func() bool { return keys.First.Compare(keys.Last) <= 0 })
}

func revision(signed *stored.SignedRevision) value {
	return record(field{"root", hash(&signed.Root)}, field{"events", count(&signed.Events)},
		field{"at", between(&signed.At, 0, year9999)}, field{"signature", exactly(signed.Signature[:])})
}

func events(all *[]Event) value { return list(all, limits.LinkBatchItems, event) }

func event(sent *Event) value {
	return record(field{"json", binary(&sent.JSON)}, field{"hosted", boolean(&sent.Hosted)}, field{"replaces", ids(&sent.Replaces)})
}

func repository(named *nip34.Repository) value {
	return record(field{"owner", hash(&named.Owner)}, field{"identifier", text(&named.Identifier, 1, asFit)}, field{"home", boolean(&named.PullRequests)})
}

func object(id *nip34.ObjectID) value { return parsed(id, nip34.ParseObjectID) }

func pack(named *Pack) value {
	return record(field{"digest", hash(&named.Digest)}, field{"bytes", amount(&named.Bytes)})
}

func fork(kept *stored.Fork) value {
	branch := parsed(&kept.Branch, nip34.ParseRefName).provided("it is not a branch", func() bool { return kept.Branch.Branch() })
	return record(field{"repository", repository(&kept.Repository)}, field{"branch", branch}, field{"author", hash(&kept.Author)},
		field{"tip", object(&kept.Tip)}, field{"expires_at", moment(&kept.ExpiresAt)}, field{"not_in", hash(&kept.NotIn)})
}

// item may be of a list that a later version has added, so the policy judges it.
func item(about *policy.Item) value {
	return record(field{"list", text(&about.List, 0, limits.LinkRemarkBytes)}, field{"subject", text(&about.Subject, 0, asFit)})
}

func register(known *policy.Register) value {
	return record(field{"item", item(&known.Item)}, field{"versions", list(&known.Versions, limits.LinkBatchItems, version)})
}

func version(word *policy.Version) value {
	return record(field{"node", hash(&word.Node)}, field{"stamp", unsigned(&word.Stamp)}, field{"removed", boolean(&word.Removed)},
		field{"amount", between(&word.Amount, 0, math.MaxInt64)}, field{"reason", text(&word.Reason, 0, limits.ReasonBytes)},
		field{"by", text(&word.By, 0, limits.ReasonBytes)}, field{"at", moment(&word.At)})
}
