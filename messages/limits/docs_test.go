package limits

import (
	"flag"
	"fmt"
	"go/ast"
	"go/build"
	"go/constant"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/dustin/go-humanize"
)

var update = flag.Bool("update", false, "rewrite the documented table from limits.go")

const (
	page = "../../docs/security.md"
	// marker is followed by the table, to the end of the page.
	marker = "<!-- The rest is written by: go test ./messages/limits -update -->\n"
)

var (
	constantName = regexp.MustCompile(`\b[A-Z]\w+`)
	overflow     = regexp.MustCompile(`^(.*?\.) (?:Over|After) (?:it|either|any): (.*)$`)
)

func TestTheDocumentedTableIsThisOne(t *testing.T) {
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	prose, _, _ := strings.Cut(string(text), marker)
	want := prose + marker + table(t)
	if *update {
		if err := os.WriteFile(page, []byte(want), 0o600); err != nil {
			t.Fatal(err)
		}
	} else if string(text) != want {
		t.Error("the documented limits differ from limits.go; run go test ./messages/limits -update")
	}
}

// table gives each comment a row, with values in place of names.
func table(t *testing.T) string {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "limits.go", nil, parser.ParseComments)
	if err != nil {
		t.Fatal(err)
	}
	if build.Default.GOROOT == "" { // as under -trimpath
		root, err := exec.CommandContext(t.Context(), "go", "env", "GOROOT").Output()
		if err != nil {
			t.Fatal(err)
		}
		build.Default.GOROOT = strings.TrimSpace(string(root))
	}
	checked, err := (&types.Config{Importer: importer.ForCompiler(files, "source", nil)}).Check("limits", files, []*ast.File{file}, nil)
	if err != nil {
		t.Fatal(err)
	}
	var out strings.Builder
	out.WriteString("\n| Name | Limit | Beyond it |\n|---|---|---|\n")
	for _, declaration := range file.Decls {
		group := declaration.(*ast.GenDecl)
		if group.Tok != token.CONST || strings.HasPrefix(group.Doc.Text(), "Units") {
			continue
		}
		fmt.Fprintf(&out, "| **%s** | | |\n", strings.TrimSuffix(group.Doc.Text(), ".\n"))
		var comment string
		for _, spec := range group.Specs {
			limit := spec.(*ast.ValueSpec)
			if limit.Doc != nil {
				comment = strings.Join(strings.Fields(limit.Doc.Text()), " ")
				fmt.Fprintf(&out, "| %s %s", limit.Names[0].Name, row(comment, checked.Scope()))
			}
			if name := limit.Names[0].Name; !strings.Contains(comment, name) {
				t.Errorf("no comment explains %s", name)
			}
		}
	}
	return out.String()
}

func row(comment string, scope *types.Scope) string {
	comment = constantName.ReplaceAllStringFunc(comment, func(word string) string {
		if limit, isLimit := scope.Lookup(word).(*types.Const); isLimit && !strings.HasSuffix(word, "iB") {
			return spell(limit)
		}
		return word
	})
	if parts := overflow.FindStringSubmatch(comment); parts != nil {
		return fmt.Sprintf("| %s | %s |\n", parts[1], parts[2])
	}
	return fmt.Sprintf("| %s | |\n", comment)
}

func spell(limit *types.Const) string {
	number, _ := constant.Int64Val(limit.Val())
	if limit.Type().String() == "time.Duration" {
		for _, unit := range []struct {
			name string
			span time.Duration
		}{{"d", 24 * time.Hour}, {"h", time.Hour}, {"min", time.Minute}, {"s", time.Second}} {
			if span := time.Duration(number); span%unit.span == 0 {
				return fmt.Sprintf("%d %s", span/unit.span, unit.name)
			}
		}
		return time.Duration(number).String()
	}
	switch isSize := strings.Contains(limit.Name(), "Bytes"); {
	case isSize && number%KiB == 0:
		return strings.Replace(humanize.IBytes(uint64(number)), ".0 ", " ", 1)
	case isSize:
		return humanize.Comma(number) + " bytes"
	default:
		return humanize.Comma(number)
	}
}
