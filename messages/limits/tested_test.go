package limits

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"strings"
	"testing"
)

// A limit's test has input just under it pass, and input over it meet what the table says.
// That cannot be checked here, but a limit that no test names surely has none.
func TestEveryLimitIsNamedByATest(t *testing.T) {
	named, module := map[string]bool{}, os.DirFS("../..")
	err := fs.WalkDir(module, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err == nil && entry.IsDir() && path != "." && (strings.HasPrefix(entry.Name(), ".") || path == "data"):
			return fs.SkipDir
		case err != nil || !strings.HasSuffix(path, "_test.go"):
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), "../../"+path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			if selector, selects := node.(*ast.SelectorExpr); selects {
				if from, plain := selector.X.(*ast.Ident); plain && from.Name == "limits" {
					named[selector.Sel.Name] = true
				}
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	table, err := parser.ParseFile(token.NewFileSet(), "limits.go", nil, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	for node := range ast.Preorder(table) {
		if limit, isLimit := node.(*ast.ValueSpec); isLimit && !named[limit.Names[0].Name] {
			t.Errorf("no test names limits.%s", limit.Names[0].Name)
		}
	}
}
