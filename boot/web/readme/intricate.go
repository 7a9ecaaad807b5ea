package readme

import (
	"bytes"

	"github.com/yuin/goldmark/ast"
)

// intricate reports whether Markdown could be slow to parse. The parser cannot
// be interrupted and is quadratic in places, so this bounds those products
// beforehand, far above what a written README reaches.
func intricate(source []byte) bool {
	const (
		// Each inline mark may cause a search to the end of its block.
		mostSearchedBytes = 100_000_000
		// Each line visits every open list and quotation, and is padded to the width of its table.
		mostVisits = 200_000
		// Each level of nesting, or column, may rescan its line.
		mostWidth = 200
	)
	var searchedBytes, blockMarks, blockBytes, lines, widest int64
	for line := range bytes.Lines(source) {
		if len(bytes.Trim(line, " \t\r\n")) == 0 {
			searchedBytes += blockMarks * blockBytes
			blockMarks, blockBytes = 0, 0
		}
		lines++
		blockBytes += int64(len(line))
		blockMarks += count(line, "*_~[]<`(&")
		prefix := line[:len(line)-len(bytes.TrimLeft(line, " \t>*+-.)0123456789"))]
		widest = max(widest, count(line, "|"), count(prefix, " \t>")/2)
	}
	return searchedBytes+blockMarks*blockBytes > mostSearchedBytes || lines*widest > mostVisits || widest > mostWidth
}

func count(line []byte, marks string) (total int64) {
	for i := range len(marks) {
		total += int64(bytes.Count(line, []byte{marks[i]}))
	}
	return total
}

// linkBytes finds one long link that is repeated by reference, which the renderer would escape every time.
func linkBytes(node ast.Node) (total int) {
	switch node := node.(type) {
	case *ast.Link:
		total = len(node.Destination) + len(node.Title)
	case *ast.Image:
		total = len(node.Destination) + len(node.Title)
	}
	for child := node.FirstChild(); child != nil; child = child.NextSibling() {
		total += linkBytes(child)
	}
	return total
}
