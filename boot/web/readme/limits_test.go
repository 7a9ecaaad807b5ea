package readme

import (
	"strings"
	"testing"

	"graspd/messages/limits"
)

func TestAReadmeThatRendersTooLargeIsShownAsText(t *testing.T) {
	const escapedBytes = len("&quot;")
	for count, plain := range map[int]bool{limits.ReadmeHTMLBytes/escapedBytes - 10: false, limits.ReadmeHTMLBytes/escapedBytes + 1: true} {
		if got := render("```\n" + strings.Repeat(`"`, count)); strings.HasPrefix(got, `<pre class="plain">`) != plain {
			t.Errorf("%d quotation marks gave %.80s", count, got)
		}
	}
}
