package web

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"graspd/messages/limits"
)

type landingPage struct {
	frame
	Description       string
	SiteURL, RelayURL string
	Key               string
	Criteria          string
	// ReadOnly nodes take no new repositories, so they do not say how to publish.
	ReadOnly bool
	// Private nodes list nothing.
	Private bool

	Query        string
	Matches      int
	Repositories []listedRepository
	Page, Pages  int
	// Previous and Next are empty at either end.
	Previous, Next string
}

type listedRepository struct {
	Name, Initial, Description, URL string
	Owner                           person
	Announced                       *moment
}

func (handler *Handler) serveLanding(w http.ResponseWriter, r *http.Request) {
	servePage(handler, w, r, "landing.html", func(now time.Time) (landingPage, error) {
		settings, parameters := &handler.Settings, r.URL.Query()
		rules, err := handler.policy()
		if err != nil {
			return landingPage{}, err
		}
		page := landingPage{
			frame:       handler.frame("", "repositories"),
			Description: handler.description(), SiteURL: settings.Site.URL(), RelayURL: settings.Site.RelayURL(),
			Key: handler.Key.Npub(), Criteria: acceptanceCriteria(settings.Archive, rules), ReadOnly: closed(settings.Archive),
			Private: rules.Private(), Page: 1,
		}
		if page.Private {
			return page, nil
		}
		page.Query = strings.TrimSuffix(clip(strings.TrimSpace(parameters.Get("q")), limits.SearchChars), "…")
		listings, err := handler.catalogue.listings(handler.Events, handler.Clock)
		if err != nil {
			return page, err
		}
		listings = search(listings, page.Query)
		// A number that is out of range, or no number, gives the nearest page.
		asked, _ := strconv.Atoi(parameters.Get("page"))
		page.Matches, page.Pages = len(listings), (len(listings)+limits.PageRepositories-1)/limits.PageRepositories
		page.Page = max(1, min(asked, page.Pages))
		page.Previous, page.Next = page.link(page.Page-1), page.link(page.Page+1)
		listings = listings[(page.Page-1)*limits.PageRepositories:]
		listings = listings[:min(len(listings), limits.PageRepositories)]
		shown, err := stillServed(handler.Events, listings, now)
		page.Matches -= len(listings) - len(shown)
		page.Repositories = firstOf(shown, limits.PageRepositories,
			func(listing *listing) listedRepository {
				return listedRepository{
					Name: listing.name, Initial: initial(listing.name), Description: listing.description,
					URL: handler.link(listing.repository), Owner: handler.person(listing.repository.Owner),
					Announced: momentOf(listing.announcedAt.Time(), now),
				}
			}).Shown
		return page, err
	})
}

func (page landingPage) link(number int) string {
	if number < 1 || number > page.Pages {
		return ""
	}
	parameters := url.Values{"page": {strconv.Itoa(number)}}
	if page.Query != "" {
		parameters.Set("q", page.Query)
	}
	return page.Base + "/?" + parameters.Encode()
}
