package readme

import (
	"cmp"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"graspd/messages/limits"
)

// anchorPrefix keeps a README's ids apart from the page's.
const anchorPrefix = "readme-"

// adapter fits sanitised HTML to its place in a page.
type adapter struct {
	folder, filesURL string
	// anchors counts the headings with each slug.
	anchors map[string]int
	// bytesLeft bounds the text examined, which nesting and misnesting can multiply.
	bytesLeft int
}

func newAdapter(folder, filesURL string) *adapter {
	return &adapter{folder: folder, filesURL: filesURL, anchors: map[string]int{}, bytesLeft: limits.ReadmeHTMLBytes}
}

func (adapter *adapter) adapt(root *html.Node) error {
	for _, node := range slices.Collect(root.Descendants()) {
		switch node.DataAtom {
		case atom.A:
			adapter.link(node)
		case atom.Img:
			adapter.image(node)
		case atom.H1, atom.H2, atom.H3, atom.H4, atom.H5, atom.H6:
			adapter.heading(node)
		case atom.Input:
			box := "☐"
			if _, checked := take(node, "checked"); checked {
				box = "☑"
			}
			node.Type, node.Data = html.TextNode, box
			if item := node.Parent; item.DataAtom == atom.Li && item.FirstChild == node {
				set(item, "class", "task")
			}
		case atom.Pre, atom.Table:
			set(node, "tabindex", "0") // so that a keyboard can scroll it
		default:
		}
		if adapter.bytesLeft < 0 {
			return errTooLarge
		}
	}
	return nil
}

func (adapter *adapter) link(node *html.Node) {
	if name, named := take(node, "name"); named {
		adapter.bytesLeft -= len(name)
		set(node, "id", anchorPrefix+strings.ToLower(name))
	}
	href, _ := take(node, "href")
	if target, _ := adapter.resolve(href); target != "" {
		set(node, "href", target)
		set(node, "rel", "nofollow ugc")
	}
}

// image makes a label of an outside image, which would tell its host who is reading.
func (adapter *adapter) image(node *html.Node) {
	src, _ := take(node, "src")
	alt, _ := take(node, "alt")
	target, inside := adapter.resolve(src)
	if inside {
		set(node, "src", target)
		set(node, "alt", alt)
		set(node, "loading", "lazy")
		return
	}
	node.Data, node.DataAtom, node.Attr = "span", atom.Span, nil
	set(node, "class", "outside")
	linked := slices.ContainsFunc(slices.Collect(node.Ancestors()), func(above *html.Node) bool { return above.DataAtom == atom.A })
	if !linked && target != "" {
		node.Data, node.DataAtom = "a", atom.A
		set(node, "href", target)
		set(node, "rel", "nofollow ugc")
	}
	node.AppendChild(&html.Node{Type: html.TextNode, Data: cmp.Or(alt, "image")})
}

// resolve returns where a reference leads, or "", and whether that is a file of the repository.
func (adapter *adapter) resolve(reference string) (target string, inside bool) {
	adapter.bytesLeft -= len(reference)
	parsed, err := url.Parse(reference)
	switch {
	case err != nil:
		return "", false
	case parsed.Scheme != "":
		return reference, false
	case parsed.Host != "":
		return "https:" + reference, false
	case parsed.Path == "" && parsed.Fragment != "":
		return "#" + anchorPrefix + strings.ToLower(parsed.Fragment), false
	case parsed.Path == "":
		return "", false
	}
	name := parsed.Path
	if !path.IsAbs(name) {
		name = adapter.folder + "/" + name
	}
	// Cleaning from the root keeps ".." within the repository.
	target = adapter.filesURL + (&url.URL{Path: path.Clean("/" + name)}).EscapedPath()[1:]
	adapter.bytesLeft -= len(adapter.filesURL)
	return target, true
}

// heading moves a heading below the page's own, and gives it the anchor that GitHub would.
func (adapter *adapter) heading(node *html.Node) {
	node.Data = "h" + string(min(node.Data[1]+1, '6'))
	var text strings.Builder
	for inner := range node.Descendants() {
		adapter.bytesLeft -= len(inner.Data)
		if inner.Type == html.TextNode {
			text.WriteString(inner.Data)
		}
	}
	slug := strings.Map(func(c rune) rune {
		switch {
		case c == ' ':
			return '-'
		case c == '-' || c == '_' || unicode.In(c, unicode.Letter, unicode.Number, unicode.Mark):
			return unicode.ToLower(c)
		}
		return -1
	}, strings.TrimSpace(text.String()))
	repeats := adapter.anchors[slug]
	adapter.anchors[slug]++
	if repeats > 0 {
		slug += "-" + strconv.Itoa(repeats)
	}
	set(node, "id", anchorPrefix+slug)
}

// take removes an attribute, however often it is given, and returns its first value.
func take(node *html.Node, key string) (value string, found bool) {
	node.Attr = slices.DeleteFunc(node.Attr, func(attribute html.Attribute) bool {
		if attribute.Key == key && !found {
			value, found = attribute.Val, true
		}
		return attribute.Key == key
	})
	return value, found
}

func set(node *html.Node, key, value string) {
	node.Attr = append(node.Attr, html.Attribute{Key: key, Val: value})
}
