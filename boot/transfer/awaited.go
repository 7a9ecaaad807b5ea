package transfer

import (
	"slices"

	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

// need is the objects that held events want in one repository.
type need struct {
	repository nip34.Repository
	objects    []nip34.ObjectID
	// contributors wrote those of the events that are pull requests.
	contributors []wire.PubKey
}

// awaited lists the needs of an identifier's hosted repositories and homes. It
// only says where to put objects: whether an event is then served is for its actor to decide.
func awaited(identifier nip34.Identifier, dossier stored.Dossier) (needs []*need) {
	needOf := func(repository nip34.Repository) *need {
		at := slices.IndexFunc(needs, func(each *need) bool { return each.repository == repository })
		if at < 0 {
			at, needs = len(needs), append(needs, &need{repository: repository})
		}
		return needs[at]
	}
	var hosted []*nip34.Announcement
	for _, record := range dossier.Records {
		if record.Event.Kind == wire.KindAnnouncement && record.Hosted && record.Live() {
			if announcement, err := nip34.ParseAnnouncement(record.Event); err == nil {
				hosted = append(hosted, announcement)
			}
		}
	}
	for _, record := range dossier.Records {
		author := record.Event.Author
		switch kind := record.Event.Kind; {
		case record.Status != stored.Held:
		case kind == wire.KindState:
			state, err := nip34.ParseState(record.Event)
			for _, announcement := range hosted {
				if err == nil && (author == announcement.Repository.Owner || announcement.Lists(author)) {
					need := needOf(announcement.Repository)
					need.objects = append(need.objects, state.Refs.Objects()...)
				}
			}
		case kind.PullRequest():
			request, err := record.PullRequest()
			if err != nil {
				continue
			}
			for _, repository := range slices.Concat(request.Repositories, request.Homes) {
				announced := slices.ContainsFunc(hosted, func(each *nip34.Announcement) bool { return each.Repository == repository })
				if announced || (repository.PullRequests && repository.Identifier == identifier) {
					need := needOf(repository)
					if need.objects = append(need.objects, request.Commit); !slices.Contains(need.contributors, author) {
						need.contributors = append(need.contributors, author)
					}
				}
			}
		}
	}
	return needs
}
