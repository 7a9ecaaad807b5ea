package readme

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	"graspd/messages/limits"
)

const files = "/base/r.git/raw/"

func render(source string) string {
	return string(Render("docs/README.md", []byte(source), files).HTML)
}

func TestMarkdown(t *testing.T) {
	for source, want := range map[string]string{
		"\uFEFF# Hi, `you`!\r\n":              `<h2 id="readme-hi-you">`,
		"## A\n## A":                          `<h3 id="readme-a-1">`,
		"[x](#Set-Up)":                        `href="#readme-set-up"`,
		`<a name="top"></a>`:                  `id="readme-top"`,
		"[x](guide.md#part)":                  `href="/base/r.git/raw/docs/guide.md"`,
		"[x](/LICENSE)":                       `href="/base/r.git/raw/LICENSE"`,
		"[x](../../../%2e%2e/status)":         `href="/base/r.git/raw/status"`,
		"[x](//a.example/b)":                  `href="https://a.example/b"`,
		"see https://a.example":               `<a href="https://a.example" rel="nofollow ugc">`,
		"![logo](<../a b.png?raw=1>)":         `<img src="/base/r.git/raw/a%20b.png" alt="logo"`,
		"![ci](https://a.example/b.svg)":      `<a class="outside" href="https://a.example/b.svg" rel="nofollow ugc">ci</a>`,
		"[![ci](//a.example/b)](http://b.c/)": `ugc"><span class="outside">ci</span></a>`,
		"- [x] done\n- [ ] not":               "☑ done</li>\n<li class=\"task\">☐ not",
		"a|b\n-|-:\n1|2":                      `<td align="right">2</td>`,
		"<details><summary>s</summary>open":   "<details><summary>s</summary>open</details>",
		"```\n<b>\n```":                       "<code>&lt;b&gt;\n</code>",
		"caf\xe9":                             "caf\uFFFD",
	} {
		if got := render(source); !strings.Contains(got, want) {
			t.Errorf("%q gave %s, want %s", source, got, want)
		}
	}
}

func TestOtherFiles(t *testing.T) {
	if got := Render("README", []byte("# <b>"), files); !strings.Contains(string(got.HTML), "# &lt;b&gt;</pre>") {
		t.Errorf("plain text gave %+v", got)
	}
	if got := Render("README.md", []byte("\x89PNG\x00"), files); got != (Document{Binary: true}) {
		t.Errorf("a binary gave %+v", got)
	}
	got := Render("README.md", []byte(strings.Repeat("Some *words* in a paragraph.\n\n", 20_000)+"END"), files)
	if !got.Cut || strings.Contains(string(got.HTML), "END") || !strings.Contains(string(got.HTML), "<em>") {
		t.Errorf("a long file gave cut %v, %.80s", got.Cut, got.HTML)
	}
}

// FuzzHostile parses the result within a page, as a browser would.
func FuzzHostile(f *testing.F) {
	for _, source := range []string{
		`<script>alert(1)</script><style>*{}</style><iframe src=//a.example></iframe><meta http-equiv=refresh content=0>`,
		`<img src=x src=//a.example/x onerror=alert(1) srcset=//a.example/y><img src="\\a.example/x"><img src=data:image/png,x>`,
		"[a](javascript:alert(1)) <a href=' JaVa&#09;Script:alert(1)'>b</a> <a href=# href=javascript:x>c</a> ![d](vbscript:x)",
		`</article></div></main><p id=after class=card style="position:fixed">`, `<table><tr><td><a href=x><b>`, `<li><div><li></div></div>`,
		`<svg><a xlink:href=javascript:x><math><mtext><table><mglyph><style><img src=x onerror=x>`,
		`<form action=//a.example><input type=password><input checked><button>`, `<plaintext>`, `<textarea>`, `<!--`,
	} {
		f.Add(source)
	}
	active := strings.Fields("script style iframe meta form input button svg math")
	harmless := strings.Fields("alt rel loading tabindex width height start colspan rowspan align open")
	f.Fuzz(func(t *testing.T, source string) {
		rendered := render(source)
		page, err := html.Parse(strings.NewReader("<main><div><article>" + rendered + "</article><footer></footer></div></main>"))
		if err != nil {
			t.Skip("too deep for the parser")
		}
		var article *html.Node
		for node := range page.Descendants() {
			if article == nil && node.Type == html.ElementNode && node.Data == "article" {
				article = node
			}
		}
		if after := article.NextSibling; after == nil || after.Data != "footer" || after.FirstChild != nil {
			t.Fatalf("%s broke out", rendered)
		}
		for node := range article.Descendants() {
			if node.Type == html.ElementNode && slices.Contains(active, node.Data) {
				t.Fatalf("%s has a %s", rendered, node.Data)
			}
			for _, attribute := range node.Attr {
				starts := func(prefix string) bool { return strings.HasPrefix(strings.ToLower(attribute.Val), prefix) }
				if safe := map[string]bool{
					"src": starts(files), "id": starts(anchorPrefix), "class": starts("outside") || starts("plain") || starts("task"),
					"href": starts(files) || starts("#readme-") || starts("http") || starts("mailto:") || starts("nostr:"),
				}; !safe[attribute.Key] && !slices.Contains(harmless, attribute.Key) {
					t.Fatalf("%s has %s=%q", rendered, attribute.Key, attribute.Val)
				}
			}
		}
	})
}

func fill(unit string) string { return strings.Repeat(unit, limits.ReadmeBytes/len(unit)) }

var costly = map[string]string{
	"links":         fill("[a]("),
	"emphasis":      fill("*_* _ "),
	"comments":      "a" + fill("<!--"),
	"quotations":    fill(">"),
	"one quotation": strings.Repeat(">", 450),
	"lists":         strings.Repeat("- ", 10_000) + "a" + fill("\n"),
	"table":         strings.Repeat("|a", 100) + "\n" + strings.Repeat("|-", 100) + "\n" + fill("a\n"),
	"references":    "[a]: http://a.example/" + strings.Repeat("x", 50_000) + "\n\n" + fill("[a]\n\n"),
	"nesting":       strings.Repeat("<div>", 1000),
	"misnesting":    "<p><a href=" + strings.Repeat("x", 60_000) + ">" + strings.Repeat("<p>x", 500),
	"headings":      fill("# a\n"),
}

func TestCostlyMarkdownIsShownAsText(t *testing.T) {
	for name, source := range costly {
		if got := render(source); !strings.HasPrefix(got, `<pre class="plain">`) {
			t.Errorf("%s gave %d bytes: %.80s", name, len(got), got)
		}
	}
}

// BenchmarkRender sets prose beside the worst that intricate lets through.
func BenchmarkRender(b *testing.B) {
	sources := map[string]string{"prose": fill("Some *words* and a [link](a.md) in a paragraph.\n\n")}
	for i, unit := range []string{
		"[a](", "*_* _ ", "a <!--", ">", "- ", "[", "[a]: b\n", "a\n", "a@", "\n", "a ", "``a`", "www.a", "<b><i><em><s><code><p>x",
		strings.Repeat(">", 400) + "a\n", strings.Repeat("- ", 190) + "a\n", "a\n-|-\n", "`\\|`|-\n-|-\n", "[a]: b\n\n", "\\", "http://a.b/)",
	} {
		source := fill(unit)
		for intricate([]byte(source)) {
			source = source[:len(source)*9/10]
		}
		sources[fmt.Sprint("hostile", i)] = source
	}
	maps.Copy(sources, costly)
	for name, source := range sources {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				render(source)
			}
		})
	}
}
