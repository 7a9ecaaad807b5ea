package link

import (
	"sort"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/linkwire"
	"graspd/messages/merkle"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// desk works out answers, off the actor.
type desk struct {
	Ports
	offer *messages.Revised
	now   time.Time
}

func (d desk) answer(request linkwire.Body) (linkwire.Body, error) {
	switch request := request.(type) {
	case linkwire.GetProof:
		return d.prove(request), nil
	case linkwire.GetEvents:
		return d.events(request)
	case linkwire.GetPack:
		return d.pack(request)
	case linkwire.GetPolicy:
		all := d.offer.Registers
		first := sort.Search(len(all), func(i int) bool { return all[i].Item.Compare(request.After) > 0 })
		return pageOfPolicy(all[first:]), nil
	case linkwire.GetForks:
		return pageOfForks(d.offer.Forks.From(request.Skip)), nil
	case linkwire.GetFarewells:
		return d.pageOfFarewells(d.offer.Farewells.From(request.Skip))
	default:
		return linkwire.Fault{Code: linkwire.Unsupported, Detail: "the node is older than this request"}, nil
	}
}

func (d desk) prove(request linkwire.GetProof) linkwire.Body {
	to, known := d.offer.History.At(request.To)
	if !known {
		return linkwire.Fault{Code: linkwire.UnknownRoot, Detail: "that root is not in the node's history"}
	}
	from, known := d.offer.History.At(request.From)
	if !known {
		from = merkle.Tree{}
	}
	most := merkle.Limits{Count: min(request.Limits.Count, limits.LinkBatchItems), Bytes: min(request.Limits.Bytes, limits.LinkBatchBytes)}
	return linkwire.Proof{From: from.Root(), Proof: merkle.Prove(from, to, request.Range, most)}
}

// events passes over one that would not fit a batch by itself.
func (d desk) events(request linkwire.GetEvents) (answer linkwire.Events, err error) {
	room := limits.LinkBatchBytes
	err = d.Events.View(func(reader stored.Reader) error {
		for _, id := range request.IDs[:min(len(request.IDs), limits.LinkBatchItems)] {
			event, err := d.event(reader, id)
			if err != nil {
				return err
			}
			if event.JSON != nil {
				if size := linkwire.EventBytes(event); size <= room {
					answer.Events, room = append(answer.Events, event), room-size
				} else if size <= limits.LinkBatchBytes {
					return nil
				}
			}
			answer.Covered++
		}
		return nil
	})
	return answer, err
}

// event is zero unless it is served. A fresh one is so by the latest revision, which may be a moment behind the store.
func (d desk) event(reader stored.Reader, id wire.ID) (linkwire.Event, error) {
	for _, fresh := range d.offer.Fresh {
		if text, found := fresh.JSON[id]; found {
			return linkwire.Event{JSON: text}, nil
		}
	}
	record, err := reader.Get(id)
	if err != nil || record.Status != stored.Served || record.Event.Expired(d.now) {
		return linkwire.Event{}, err
	}
	return linkwire.Event{JSON: record.Event.JSON, Hosted: record.Hosted, Replaces: record.Replaces}, nil
}
