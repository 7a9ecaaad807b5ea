package web

import (
	"net/http"

	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/stored"
	"graspd/messages/wire"
)

type landingPage struct {
	frame
	RelayURL     string
	Key          string
	Criteria     string
	Repositories []listedRepository
}

type listedRepository struct {
	Name, Description, Owner, URL string
}

func (handler *Handler) serveLanding(w http.ResponseWriter, r *http.Request) {
	repositories, err := handler.newestRepositories()
	if err != nil {
		handler.fail(w, r, err)
		return
	}
	handler.render(w, r, "landing.html", landingPage{
		frame:        handler.frame(handler.name()),
		RelayURL:     handler.Settings.Site.RelayURL(),
		Key:          handler.Key.Npub(),
		Criteria:     acceptanceCriteria(handler.Settings.Archive),
		Repositories: repositories,
	})
}

func (handler *Handler) newestRepositories() (listed []listedRepository, err error) {
	const pageBytes = 32 * limits.KiB
	filter := wire.Filter{Kinds: wire.SetOf(wire.KindAnnouncement), Limit: new(limits.PageAnnouncements)}
	cursor := handler.Events.Query([]wire.Filter{filter}, handler.Clock.Now())
	defer cursor.Close()
	for done := false; !done && len(listed) < limits.PageRepositories; {
		var events [][]byte
		if events, done, err = cursor.Next(pageBytes); err != nil {
			return nil, err
		}
		for _, data := range events {
			if listed, err = handler.appendIfHosted(listed, data); err != nil {
				return nil, err
			}
		}
	}
	return listed[:min(len(listed), limits.PageRepositories)], nil
}

// appendIfHosted passes over the announcements of co-maintainers who keep their own copy elsewhere.
func (handler *Handler) appendIfHosted(listed []listedRepository, eventJSON []byte) ([]listedRepository, error) {
	event, err := wire.DecodeEvent(eventJSON)
	if err != nil {
		return nil, err
	}
	announcement, err := nip34.ParseAnnouncement(event)
	if err != nil {
		return nil, err
	}
	record, err := handler.hosted(announcement.Repository)
	// No request could carry so long a path, and links to many would make a huge page.
	unreachable := len(announcement.Repository.Path()) > limits.HeaderBytes
	if err != nil || record.Status != stored.Served || unreachable {
		return listed, err
	}
	return append(listed, listedRepository{
		Name:        shorten(announcement.Name()),
		Description: shorten(announcement.Description()),
		Owner:       event.Author.Npub(),
		URL:         handler.Settings.Site.CloneURL(announcement.Repository),
	}), nil
}
