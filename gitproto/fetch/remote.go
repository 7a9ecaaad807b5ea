package fetch

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"mime"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

const (
	// userAgent starts with "git/" because some hosts speak the smart protocol only to that.
	userAgent         = "git/graspd"
	advertisementType = "application/x-git-upload-pack-advertisement"
	requestType       = "application/x-git-upload-pack-request"
	resultType        = "application/x-git-upload-pack-result"
)

// remote is one fetch's HTTP conversation with its source.
type remote struct {
	client *http.Client
	// base is the repository's URL, after any redirect of info/refs.
	base string
	// domain is the one that gave this fetch its turn, and so the only one it may reach.
	domain       nip34.Domain
	requestsLeft int
	pace         *pace
	// abort ends the whole fetch.
	abort context.CancelCauseFunc

	// signIn makes a header that is for source alone. It is used once challenged is set.
	source     nip34.SourceURL
	signIn     func() (string, error)
	challenged bool
}

// newRemote gives a fetch connections of its own, which close when ctx ends. On
// a pooled one gone stale, net/http would repeat the GET and fail the POST.
func (client *Client) newRemote(ctx context.Context, abort context.CancelCauseFunc, source nip34.SourceURL, pace *pace) *remote {
	remote := &remote{
		source: source, base: string(source), domain: source.Domain(), requestsLeft: limits.FetchRequests, pace: pace, abort: abort,
	}
	remote.client = &http.Client{
		CheckRedirect: remote.checkRedirect,
		Transport: &http.Transport{
			DialContext: func(_ context.Context, network, address string) (net.Conn, error) {
				connection, err := client.dialer.DialContext(ctx, network, address)
				if err == nil {
					context.AfterFunc(ctx, func() { _ = connection.Close() })
				}
				return connection, err
			},
			TLSClientConfig:        &tls.Config{RootCAs: client.roots, MinVersion: tls.VersionTLS12},
			MaxResponseHeaderBytes: limits.FetchHeaderBytes,
		},
	}
	return remote
}

// infoRefs makes the one GET of a fetch.
func (remote *remote) infoRefs(ctx context.Context) (*packets, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, remote.base+"/info/refs?service=git-upload-pack", nil)
	if err != nil {
		return nil, fail(messages.FetchRefused, "not a usable URL")
	}
	request.Header.Set("Git-Protocol", "version=2")
	answer, err := remote.send(request, advertisementType)
	if err != nil {
		return nil, err
	}
	base, stillGit := strings.CutSuffix(answer.url.EscapedPath(), "/info/refs")
	if !stillGit {
		answer.close()
		return nil, fail(messages.FetchRefused, "redirected away from the repository")
	}
	remote.base = answer.url.Scheme + "://" + strings.ReplaceAll(answer.url.Host, "%", "%25") + base
	return answer, nil
}

// uploadPack posts one request.
func (remote *remote) uploadPack(ctx context.Context, v2 bool, body []byte) (*packets, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, remote.base+"/git-upload-pack", bytes.NewReader(body))
	if err != nil {
		return nil, fail(messages.FetchRefused, "not a usable URL")
	}
	request.Header.Set("Content-Type", requestType)
	request.Header.Set("Accept", resultType)
	if v2 {
		request.Header.Set("Git-Protocol", "version=2")
	}
	return remote.send(request, resultType)
}

func (remote *remote) send(request *http.Request, wantedType string) (*packets, error) {
	if err := remote.spend(); err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", userAgent)
	if err := remote.authorize(request); err != nil {
		return nil, err
	}
	silence := time.AfterFunc(limits.FetchIdleTimeout, func() {
		remote.abort(fail(messages.FetchUnreachable, "silent for %s", limits.FetchIdleTimeout))
	})
	response, err := remote.client.Do(request)
	silence.Stop()
	if err != nil {
		return nil, networkFailure(err)
	}
	remote.pace.answered()
	if remote.takeChallenge(response) {
		_ = response.Body.Close()
		return remote.send(request, wantedType)
	}
	mediaType, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type"))
	switch {
	case response.StatusCode != http.StatusOK:
		err = statusFailure(response)
	case mediaType != wantedType:
		err = fail(messages.FetchRefused, "not a smart git server")
	default:
		return newPackets(watchedBody{response.Body, silence}, response.Request.URL), nil
	}
	_ = response.Body.Close()
	return nil, err
}

func (remote *remote) spend() error {
	if remote.requestsLeft == 0 {
		return fail(messages.FetchRefused, "needs more than %d requests", limits.FetchRequests)
	}
	remote.requestsLeft--
	return nil
}

// checkRedirect leaves the address rule to the dialer, which sees every hop.
func (remote *remote) checkRedirect(next *http.Request, earlier []*http.Request) error {
	remote.pace.answered()
	previous := earlier[len(earlier)-1]
	switch {
	case len(earlier) > limits.FetchRedirects:
		return fail(messages.FetchRefused, "more than %d redirects", limits.FetchRedirects)
	case next.URL.Scheme != "https" && next.URL.Scheme != previous.URL.Scheme:
		return fail(messages.FetchRefused, "redirected from %s to %s", previous.URL.Scheme, next.URL.Scheme)
	case next.Method != previous.Method:
		return fail(messages.FetchRefused, "redirected away from the repository")
	}
	// net/http would turn these into a password.
	next.URL.User = nil
	// It would also keep the header for another port or a subdomain.
	next.Header.Del("Authorization")
	return cmp.Or(remote.checkDomain(next), remote.spend())
}

// checkDomain ends the fetch at a redirect to another domain, and names the repository there.
func (remote *remote) checkDomain(next *http.Request) error {
	endpoint := "/info/refs"
	if next.Method == http.MethodPost {
		endpoint = "/git-upload-pack"
	}
	origin := url.URL{Scheme: next.URL.Scheme, Host: next.URL.Host}
	path, stillGit := strings.CutSuffix(next.URL.EscapedPath(), endpoint)
	source, usable := nip34.ParseSourceURL(origin.String() + path)
	switch {
	case usable && source.Domain() == remote.domain:
		return nil
	case usable && stillGit:
		return &failure{detail: "moved to " + string(source), movedTo: source}
	default:
		return fail(messages.FetchRefused, "redirected away from the repository")
	}
}

// watchedBody times the source's silence only while we are listening, so that
// our own slowness is never held against it.
type watchedBody struct {
	io.ReadCloser
	silence *time.Timer
}

func (body watchedBody) Read(buffer []byte) (int, error) {
	body.silence.Reset(limits.FetchIdleTimeout)
	defer body.silence.Stop()
	count, err := body.ReadCloser.Read(buffer)
	switch {
	case err == nil, errors.Is(err, io.EOF):
		return count, err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return count, errCutShort
	default:
		return count, networkFailure(err)
	}
}
