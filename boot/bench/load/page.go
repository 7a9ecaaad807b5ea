package load

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"

	"graspd/boot/bench/score"
)

// View times requests for a web page, which must show a text.
func (server Server) View(ctx context.Context, count int, path, text string) (score.Sample, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, server.URL+path, nil)
	if err != nil {
		return score.Sample{}, err
	}
	return score.Time(ctx, server.Process, score.Serially(count, func() error {
		response, err := HTTP.Do(request)
		if err != nil {
			return err
		}
		defer func() { _ = response.Body.Close() }()
		page, err := io.ReadAll(response.Body)
		if err == nil && (response.StatusCode != http.StatusOK || !bytes.Contains(page, []byte(text))) {
			return fmt.Errorf("%s should show %q, and is answered with %s: %.200s", path, text, response.Status, page)
		}
		return err
	}))
}
