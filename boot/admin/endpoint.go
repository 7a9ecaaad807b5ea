package admin

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"mime"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"graspd/boot/httpauth"
	"graspd/messages/limits"
	"graspd/messages/nip34"
	"graspd/messages/wire"
)

// MediaType marks a NIP-86 request.
const MediaType = "application/nostr+json+rpc"

// Endpoint answers NIP-86 requests at the relay's URL, and passes all others on.
type Endpoint struct {
	desk      *Desk
	site      nip34.Site
	admins    []wire.PubKey
	rest      http.Handler
	startedAt time.Time

	mutex sync.Mutex
	// spent has the headers that were taken, until they are too old to pass anyway.
	spent map[wire.ID]time.Time
}

// NewEndpoint puts one in front of the other routes.
func NewEndpoint(desk *Desk, site nip34.Site, admins []wire.PubKey, rest http.Handler) *Endpoint {
	return &Endpoint{desk: desk, site: site, admins: admins, rest: rest, startedAt: time.Now(), spent: map[wire.ID]time.Time{}}
}

type response struct {
	Result json.RawMessage `json:"result"`
	Error  string          `json:"error,omitempty"`
}

var errTooMany = fmt.Errorf("admins have made %d requests in two minutes; try again later", limits.AdminRequests)

func (e *Endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// A proxy may have stripped the base path.
	path := strings.TrimSuffix(r.URL.Path, "/")
	if r.Method != http.MethodPost || (path != "" && path != e.site.BasePath) || !isCall(r.Header) {
		e.rest.ServeHTTP(w, r)
		return
	}
	result, status, err := e.answer(w, r)
	reply := response{Result: result}
	if err != nil {
		reply = response{Error: err.Error()}
	}
	header := w.Header()
	header.Set("Access-Control-Allow-Origin", "*")
	header.Set("Cache-Control", "no-store")
	header.Set("Content-Type", "application/json")
	header.Set("X-Content-Type-Options", "nosniff")
	if status == http.StatusUnauthorized {
		header.Set("WWW-Authenticate", httpauth.Scheme)
	}
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(reply) // the caller finds the answer cut short
}

func isCall(header http.Header) bool {
	mediaType, _, _ := mime.ParseMediaType(header.Get("Content-Type"))
	return mediaType == MediaType
}

// answer gives a call that fails the status 200, since clients read only the "error" of those.
func (e *Endpoint) answer(w http.ResponseWriter, r *http.Request) (result json.RawMessage, status int, err error) {
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, limits.AdminRequestBytes))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, http.StatusRequestEntityTooLarge, fmt.Errorf("a request may have at most %d bytes", limits.AdminRequestBytes)
	} else if err != nil {
		return nil, http.StatusBadRequest, errors.New("the request's body was cut short")
	}
	admin, err := e.authenticate(r.Header.Get("Authorization"), body, time.Now())
	if errors.Is(err, errTooMany) {
		return nil, http.StatusTooManyRequests, err
	} else if err != nil {
		return nil, http.StatusUnauthorized, err
	}
	result, err = e.desk.call(r.Context(), admin, body)
	return result, http.StatusOK, err
}

func (e *Endpoint) authenticate(header string, body []byte, now time.Time) (wire.PubKey, error) {
	// A nil payload would waive the hash.
	request := httpauth.Request{URL: e.site.RelayURL(), Method: http.MethodPost, Payload: append([]byte{}, body...)}
	proof, err := httpauth.Check(header, request, now)
	if err != nil {
		return wire.PubKey{}, err
	}
	// A ban is how an operator stops an admin's stolen key without a restart.
	if rules, err := e.desk.Events.Policy(); err != nil || !slices.Contains(e.admins, proof.Key) || rules.BansKey(proof.Key) {
		return wire.PubKey{}, errors.New("that key is not an admin of this node")
	}
	// What was spent before a restart is forgotten, so the window must not reach back past it.
	if earliest := e.startedAt.Add(httpauth.Window); now.Before(earliest) {
		if _, err := httpauth.Check(header, request, earliest); err != nil {
			return wire.PubKey{}, errors.New("the Authorization event is dated before the node started; sign a new one")
		}
	}
	return proof.Key, e.spend(proof.ID, now)
}

func (e *Endpoint) spend(id wire.ID, now time.Time) error {
	e.mutex.Lock()
	defer e.mutex.Unlock()
	maps.DeleteFunc(e.spent, func(_ wire.ID, until time.Time) bool { return now.After(until) })
	if _, found := e.spent[id]; found {
		return errors.New("that Authorization event has been used; sign a new one, with a later time or a tag of its own")
	}
	if len(e.spent) >= limits.AdminRequests {
		return errTooMany
	}
	// It may be dated a whole window ahead, and is judged in whole seconds.
	e.spent[id] = now.Add(2*httpauth.Window + time.Second)
	return nil
}
