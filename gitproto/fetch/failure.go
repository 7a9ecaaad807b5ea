package fetch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode"

	"graspd/messages"
	"graspd/messages/limits"
	"graspd/messages/nip34"
)

// failure is an error that is the source's doing. Any other is this node's.
type failure struct {
	kind       messages.FetchFailure
	detail     string
	retryAfter time.Duration
	// declined marks the answers that servers give to a want they will not serve.
	declined bool
	// movedTo, if set, makes this no fault but a redirect to another domain.
	movedTo nip34.SourceURL
}

func (failure *failure) Error() string { return failure.detail }

func fail(kind messages.FetchFailure, format string, args ...any) *failure {
	return &failure{kind: kind, detail: fmt.Sprintf(format, args...)}
}

// declined returns the source's reason, if err may be its objection to a want.
func declined(err error) (reason string, is bool) {
	if failure, ok := errors.AsType[*failure](err); ok && failure.declined {
		return failure.detail, true
	}
	return "", false
}

func (client *Client) result(fetch messages.Fetch, found []nip34.ObjectID, err error) messages.FetchResult {
	result := messages.FetchResult{Found: found}
	switch failure, theirs := errors.AsType[*failure](err); {
	case err == nil:
	case theirs && failure.movedTo != "":
		result.MovedTo = failure.movedTo
	case theirs:
		result.Failure, result.Detail, result.RetryAfter = failure.kind, printable(failure.detail), failure.retryAfter
	case errors.Is(err, context.Canceled):
		result.Failure, result.Detail = messages.FetchAborted, "cancelled"
	default:
		// The cause may name local paths, so it is for the operator only.
		client.log.Warn("cannot store fetched objects", "repository", fetch.Into, "source", fetch.Source, "error", err)
		result.Failure, result.Detail = messages.FetchAborted, "this node could not store the objects"
	}
	return result
}

// printable makes one short line of text that a stranger had a hand in.
func printable(text string) string {
	visible := strings.Map(func(c rune) rune {
		if unicode.IsPrint(c) {
			return c
		}
		return ' '
	}, text)
	line := []rune(strings.Join(strings.Fields(visible), " "))
	if len(line) > limits.FetchDetailChars {
		return string(line[:limits.FetchDetailChars-1]) + "…"
	}
	return string(line)
}

// networkFailure explains an error in sending a request or reading its answer.
func networkFailure(err error) *failure {
	if failure, ok := errors.AsType[*failure](err); ok {
		return failure
	}
	// The outer layers repeat the URL, and name this node's own addresses and resolver.
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		if lookup.IsNotFound {
			return fail(messages.FetchUnreachable, "no such host")
		}
		return fail(messages.FetchUnreachable, "the host name could not be looked up")
	}
	if call, ok := errors.AsType[*os.SyscallError](err); ok {
		err = call.Err
	} else if operation, ok := errors.AsType[*net.OpError](err); ok {
		err = operation.Err
	} else if request, ok := errors.AsType[*url.Error](err); ok {
		err = request.Err
	}
	if errors.Is(err, io.EOF) {
		return fail(messages.FetchUnreachable, "connection closed without an answer")
	}
	return fail(messages.FetchUnreachable, "%v", err)
}

// statusFailure explains a response other than 200.
func statusFailure(response *http.Response) *failure {
	code := response.StatusCode
	failure := fail(messages.FetchRefused, "%d %s", code, http.StatusText(code))
	pause, asked := retryAfter(response.Header, time.Now())
	switch {
	case code == http.StatusTooManyRequests, code == http.StatusServiceUnavailable && asked:
		failure.kind, failure.retryAfter = messages.FetchThrottled, pause
	case code >= http.StatusInternalServerError, code == http.StatusRequestTimeout:
		// Some hosts turn upload-pack's exit over a bad want into a plain 500.
		failure.kind, failure.declined = messages.FetchUnreachable, code == http.StatusInternalServerError
	default:
		failure.declined = true
	}
	return failure
}

func retryAfter(header http.Header, now time.Time) (pause time.Duration, asked bool) {
	// To the domain, a pause of zero would mean that none was named.
	bounded := func(pause time.Duration) time.Duration { return min(max(pause, time.Second), limits.RetryAfter) }
	text := header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil || errors.Is(err, strconv.ErrRange) {
		return bounded(time.Duration(seconds) * time.Second), true
	}
	until, err := http.ParseTime(text)
	if err != nil {
		return 0, false
	}
	// The date is on the source's clock, which need not agree with ours.
	if theirNow, err := http.ParseTime(header.Get("Date")); err == nil {
		now = theirNow
	}
	return bounded(until.Sub(now)), true
}
