package web

import (
	"log/slog"
	"net/http"
	"net/netip"

	"graspd/actors"
	"graspd/boot/httpauth"
	"graspd/messages/nip34"
	"graspd/messages/policy"
)

// Guard turns away blocked addresses and, on a private node, all but members.
// It looks up no repository, so that a refusal says nothing of what is hosted.
type Guard struct {
	Site   nip34.Site
	Policy func() (*policy.Policy, error)
	Clock  actors.Clock
	Log    *slog.Logger
	Routes http.Handler

	pushes pushes
}

func (guard *Guard) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	rules, err := guard.Policy()
	client, _ := netip.ParseAddrPort(r.RemoteAddr)
	path := localPath(r.URL, guard.Site.BasePath)
	setCommonHeaders(w.Header())
	switch {
	case err != nil:
		guard.Log.Warn("cannot read the policy", "error", err)
		http.Error(w, internalFailure, http.StatusInternalServerError)
	case rules.Blocks(client.Addr()):
		w.Header().Set("Cache-Control", "no-store")
		http.Error(w, "blocked: this node's operator has blocked your address", http.StatusForbidden)
	case !rules.Private() || public(r, path):
		guard.Routes.ServeHTTP(w, r)
	case guard.admits(rules, r, client.Addr(), path):
		guard.Routes.ServeHTTP(unshared{w}, r)
	default:
		w.Header().Set("WWW-Authenticate", httpauth.Scheme)
		w.Header().Set("Access-Control-Expose-Headers", "WWW-Authenticate")
		w.Header().Set("Cache-Control", "no-store")
		w.WriteHeader(http.StatusUnauthorized)
	}
}

// public reports whether a private node answers anyone. The root is NIP-11, the
// landing page and the websocket, which asks who is there by itself.
func public(r *http.Request, path string) bool {
	reads := r.Method == http.MethodGet || r.Method == http.MethodHead
	return r.Method == http.MethodOptions || (reads && (path == "" || path == "/" || path == "/healthz"))
}

func (guard *Guard) admits(rules *policy.Policy, r *http.Request, client netip.Addr, path string) bool {
	header, now := r.Header.Get("Authorization"), guard.Clock.Now()
	request := httpauth.Request{URL: guard.Site.URL() + path, Method: http.MethodGet}
	repository, rest, inRepository := nip34.ParsePath(nip34.CompletePath(path))
	if inRepository {
		request = httpauth.ForRepository(guard.Site.CloneURL(repository))
	} else if r.URL.RawQuery != "" {
		request.URL += "?" + r.URL.RawQuery
	}
	proof, err := httpauth.Check(header, request, now)
	switch {
	case err == nil && rules.Admits(proof.Key):
		if beginsPush(r, rest) {
			guard.pushes.begin(pushOf(header, client, repository), proof.Key, now)
		}
		return true
	case err == nil:
		guard.Log.Debug("refused a request", "client", client, "reason", proof.Key.Npub()+" is not a member")
	case continuesPush(r, rest):
		key, begun := guard.pushes.begunBy(pushOf(header, client, repository), now)
		return begun && rules.Admits(key)
	default:
		guard.Log.Debug("refused a request", "client", client, "reason", err)
	}
	return false
}

// unshared keeps a response out of caches, whatever its handler says.
type unshared struct{ http.ResponseWriter }

func (w unshared) WriteHeader(status int) {
	w.forbidCaching()
	w.ResponseWriter.WriteHeader(status)
}

func (w unshared) Write(data []byte) (int, error) {
	w.forbidCaching()
	return w.ResponseWriter.Write(data)
}

func (w unshared) forbidCaching() { w.Header().Set("Cache-Control", "private, no-store") }

// Unwrap lets an http.ResponseController through.
func (w unshared) Unwrap() http.ResponseWriter { return w.ResponseWriter }
