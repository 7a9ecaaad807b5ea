// Package readme turns a stranger's README into HTML that can sit in a page. The
// result must never run a script, load from another origin, break out of its
// element, or cost much more to make than its source took to read.
package readme

import (
	"bytes"
	"errors"
	"html/template"
	"path"
	"regexp"
	"strings"

	"github.com/microcosm-cc/bluemonday"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/extension"
	markdownhtml "github.com/yuin/goldmark/renderer/html"
	"github.com/yuin/goldmark/text"
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"graspd/messages/limits"
)

// Document is a rendered README.
type Document struct {
	// HTML is empty if the file is Binary.
	HTML   template.HTML
	Binary bool
	// Cut is set if only the start of the file is here.
	Cut bool
}

// markdown lets HTML through, as READMEs expect, and leaves safety to policy.
var markdown = goldmark.New(
	goldmark.WithExtensions(
		extension.NewTable(extension.WithTableCellAlignMethod(extension.TableCellAlignAttribute)),
		extension.Strikethrough, extension.Linkify, extension.TaskList,
	),
	goldmark.WithRendererOptions(markdownhtml.WithUnsafe()),
)

// policy allows no class or style, so a README cannot dress as the page around it.
var policy = func() *bluemonday.Policy {
	policy := bluemonday.NewPolicy()
	policy.AllowElements(strings.Fields(`h1 h2 h3 h4 h5 h6 p div br hr blockquote pre code kbd samp b strong i em s del ins
		sub sup ul ol li dl dt dd table thead tbody tfoot tr th td details summary`)...)
	policy.AllowURLSchemes("http", "https", "mailto", "nostr")
	policy.AllowRelativeURLs(true)
	policy.AllowAttrs("href", "name").OnElements("a")
	policy.AllowAttrs("src", "alt").OnElements("img")
	number := regexp.MustCompile(`^\d{1,4}$`)
	policy.AllowAttrs("width", "height").Matching(number).OnElements("img")
	policy.AllowAttrs("start").Matching(number).OnElements("ol")
	policy.AllowAttrs("colspan", "rowspan").Matching(regexp.MustCompile(`^\d\d?$`)).OnElements("th", "td")
	policy.AllowAttrs("align").Matching(regexp.MustCompile(`^(left|center|right)$`)).OnElements("p", "div", "h1", "h2", "h3", "th", "td")
	policy.AllowAttrs("open").OnElements("details")
	policy.AllowAttrs("type").Matching(regexp.MustCompile(`^checkbox$`)).OnElements("input")
	policy.AllowAttrs("checked").OnElements("input")
	return policy
}()

// Render renders the file at a path in a repository whose files are served below filesURL, which ends in a slash.
func Render(name string, source []byte, filesURL string) (document Document) {
	if document.Cut = len(source) > limits.ReadmeBytes; document.Cut {
		source = source[:limits.ReadmeBytes]
	}
	if bytes.IndexByte(source, 0) >= 0 {
		return Document{Binary: true}
	}
	source = bytes.ToValidUTF8(bytes.TrimPrefix(source, []byte("\uFEFF")), []byte("\uFFFD"))
	suffix := strings.ToLower(path.Ext(name))
	if (suffix == ".md" || suffix == ".markdown") && !intricate(source) {
		if rendered, err := renderMarkdown(source, newAdapter(path.Dir(name), filesURL)); err == nil {
			document.HTML = rendered
			return document
		}
	}
	// A browser drops the first newline, which must not be the file's.
	document.HTML = template.HTML("<pre class=\"plain\">\n" + html.EscapeString(string(source)) + "</pre>")
	return document
}

func renderMarkdown(source []byte, adapter *adapter) (template.HTML, error) {
	var unsafe, safe bounded
	document := markdown.Parser().Parse(text.NewReader(source))
	if linkBytes(document) > limits.ReadmeHTMLBytes {
		return "", errTooLarge
	}
	if err := markdown.Renderer().Render(&unsafe, source, document); err != nil {
		return "", err
	}
	// The sanitiser works on tokens, so it takes a parser to close what was left open and drop stray ends.
	root := &html.Node{Type: html.ElementNode, Data: "article", DataAtom: atom.Article}
	nodes, err := html.ParseFragment(policy.SanitizeReader(&unsafe.buffer), root)
	if err != nil {
		return "", err
	}
	for _, node := range nodes {
		root.AppendChild(node)
	}
	if err := adapter.adapt(root); err != nil {
		return "", err
	}
	for node := range root.ChildNodes() {
		if err := html.Render(&safe, node); err != nil {
			return "", err
		}
	}
	return template.HTML(safe.buffer.String()), nil
}

var errTooLarge = errors.New("the rendered README is too large")

// bounded is a buffer that refuses to outgrow a rendered README.
type bounded struct{ buffer bytes.Buffer }

func (bounded *bounded) Write(data []byte) (int, error) {
	if bounded.buffer.Len()+len(data) > limits.ReadmeHTMLBytes {
		return 0, errTooLarge
	}
	return bounded.buffer.Write(data)
}
