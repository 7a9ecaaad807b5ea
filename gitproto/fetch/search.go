package fetch

import (
	"context"
	"slices"
	"strings"

	"graspd/messages"
	"graspd/messages/nip34"
)

// reservedRequests are kept back from retries for the last resorts: sifting,
// the advertised wants alone, the named tips and all tips.
const reservedRequests = 4

// search gets from one source all the wants that it has, and as little else as it can.
type search struct {
	store  *destination
	remote *remote
	offer  *advertisement
	// unlisted are the wants that the source does not advertise but may have.
	unlisted []nip34.ObjectID
	sifted   bool
}

func (search *search) run(ctx context.Context, wants []messages.Want) (err error) {
	if err := search.store.want(wants); err != nil || len(search.store.missing) == 0 {
		return err
	}
	if search.offer, err = search.remote.discover(ctx, search.store.missing); err != nil {
		return err
	}
	if err := search.store.compare(search.offer); err != nil {
		return err
	}
	if err := search.askForWants(ctx); err != nil {
		return err
	}
	return search.askForTips(ctx)
}

// askForWants names the objects themselves. One bad want fails a whole request,
// so each refusal narrows the next.
func (search *search) askForWants(ctx context.Context) error {
	var listed, guesses []nip34.ObjectID
	for _, wanted := range search.store.missingObjects() {
		if id := search.offer.listed[wanted]; id != "" {
			listed = append(listed, id)
		} else {
			search.unlisted = append(search.unlisted, wanted)
		}
	}
	if search.offer.byID() {
		guesses = search.unlisted
	}
	for len(listed)+len(guesses) > 0 {
		gained, err := search.download(ctx, distinct(listed, guesses))
		if err == nil && !gained {
			return fail(messages.FetchBadData, "the pack has none of the objects asked for")
		}
		reason, refused := declined(err)
		if !refused {
			return err
		}
		// Git says "not our ref <id>", and JGit "want <id> not valid".
		blameless := func(id nip34.ObjectID) bool { return !strings.Contains(reason, string(id)) }
		otherListed, otherGuesses := filter(listed, blameless), filter(guesses, blameless)
		mayRetry := search.remote.requestsLeft > reservedRequests
		switch {
		case mayRetry && len(otherListed) < len(listed):
			// Its ref has moved since the advertisement. The next attempt will see where to.
			listed = otherListed
		case mayRetry && len(otherGuesses) < len(guesses) && len(otherGuesses) > 0:
			if err := search.sift(ctx); err != nil {
				return err
			}
			guesses = filter(otherGuesses, setOf(search.unlisted).has)
		case len(guesses) > 0:
			guesses = nil
		default:
			return err
		}
	}
	return nil
}

// askForTips looks for the remaining wants in the history of the source's tips:
// first of the refs that they were signed under, then of all the others.
func (search *search) askForTips(ctx context.Context) error {
	search.unlisted = filter(search.unlisted, setOf(search.store.found).lacks)
	if len(search.unlisted) == 0 || len(search.newTips(slices.Concat(search.namedTips(), search.offer.tips))) == 0 {
		return nil
	}
	// A source that is merely behind would otherwise be downloaded in vain on every attempt.
	if err := search.sift(ctx); err != nil {
		return err
	}
	named := search.newTips(search.namedTips())
	if len(named) > 0 {
		if _, err := search.download(ctx, named); err != nil {
			return err
		}
	}
	others := filter(search.newTips(search.offer.tips), setOf(named).lacks)
	if len(others) == 0 || !slices.ContainsFunc(search.unlisted, setOf(search.store.found).lacks) {
		return nil
	}
	_, err := search.download(ctx, others)
	return err
}

// namedTips are where the source has the refs of the unlisted wants.
func (search *search) namedTips() (tips []nip34.ObjectID) {
	unlisted := setOf(search.unlisted)
	for _, want := range search.store.missing {
		if unlisted.has(want.Object) {
			tips = append(tips, search.offer.named[want.Ref])
		}
	}
	return tips
}

// newTips leaves out the tips that are here, whose history can hold nothing that is missing.
func (search *search) newTips(tips []nip34.ObjectID) []nip34.ObjectID {
	return filter(distinct(tips), search.store.sharedTips.lacks)
}

// sift strikes out the unlisted wants that the source turns out to lack.
func (search *search) sift(ctx context.Context) (err error) {
	if !search.sifted {
		search.sifted = true
		search.unlisted, err = search.remote.sift(ctx, search.offer, search.unlisted)
	}
	return err
}

// download asks for one pack, and reports whether it brought a want.
func (search *search) download(ctx context.Context, ids []nip34.ObjectID) (gained bool, _ error) {
	pack, err := search.remote.requestPack(ctx, search.offer, ids, search.store.haves)
	if err != nil {
		return false, err
	}
	defer pack.answer.close()
	if gained, err = search.store.take(ctx, pack); gained && len(search.store.missing) > 0 {
		err = search.store.compare(search.offer)
	}
	return gained, err
}
