package releases

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"meshtune/internal/testkit/testenv"
)

func TestTheFirstReleasesAPIRemains(t *testing.T) {
	old := exported(t, firstTree(t))
	if !slices.Contains(old, "meshtune/solver.NewProblem: func(*meshtune/mesh.Topology, meshtune/solver.Rules) (*meshtune/solver.Problem, error)") {
		t.Fatalf("the first release's API was not read: %q", old)
	}
	testenv.ReadsSources(t)
	for _, promise := range broken(old, exported(t, testenv.Root(t))) {
		t.Errorf("this is gone or has changed: %s", promise)
	}
}

func TestChangesThatBreakCallersAreFound(t *testing.T) {
	const old = "type D interface{ Set(int) }; type S struct{ A int `json:\"a\"` }; func (S) M() {}; const C = 1; func F(a int) {}"
	read := func(source string) []string {
		files := token.NewFileSet()
		file, err := parser.ParseFile(files, "", "package p; "+source, 0)
		if err != nil {
			t.Fatal(err)
		}
		pkg, err := new(types.Config).Check("p", files, []*ast.File{file}, nil)
		if err != nil {
			t.Fatal(err)
		}
		return promises(pkg)
	}
	for _, c := range []struct {
		from, to string
		breaks   bool
	}{
		{"Set(int)", "Set(int); Get()", true}, {`"a"`, `"b"`, true}, {"A int", "A int64", true}, {"A int", "B []int; A int", true},
		{"(S) M", "(*S) M", true}, {"C = 1", "C = 2", true}, {"a int", "a ...int", true}, {"func F", "func G", true},
		{"A int", "B int; A int", false}, {"a int", "b int", false}, {"const", "var V int; const", false},
	} {
		if got := broken(read(old), read(strings.Replace(old, c.from, c.to, 1))); (len(got) > 0) != c.breaks {
			t.Errorf("%s in place of %s breaks %q", c.to, c.from, got)
		}
	}
}

func broken(old, now []string) []string {
	return slices.DeleteFunc(slices.Clone(old), func(promise string) bool { return slices.Contains(now, promise) })
}

// exported returns the promises of all packages in a tree that another module may import.
func exported(t *testing.T, dir string) (all []string) {
	t.Helper()
	t.Setenv("GOOS", "linux")
	list := func(args ...string) []string {
		return strings.Fields(testenv.Output(t, dir, "go", append([]string{"list"}, args...)...))
	}
	public := slices.DeleteFunc(list("-f", `{{if ne .Name "main"}}{{.ImportPath}}{{end}}`, "./..."),
		func(path string) bool { return strings.Contains(path, "/internal/") })
	compiled := map[string]string{}
	for _, entry := range list(append([]string{"-export", "-f", "{{.ImportPath}}={{.Export}}"}, public...)...) {
		path, file, _ := strings.Cut(entry, "=")
		compiled[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	for _, path := range public {
		pkg, err := packages.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, promises(pkg)...)
	}
	return all
}

// promises returns a line for each thing that a caller of a package can rely on.
func promises(pkg *types.Package) (lines []string) {
	for _, name := range pkg.Scope().Names() {
		if !token.IsExported(name) {
			continue
		}
		var facts []string
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.TypeName:
			facts = factsOf(object.Type())
		case *types.Const:
			facts = []string{"const " + spell(object.Type()) + " = " + object.Val().ExactString()}
		case *types.Var:
			facts = []string{"var " + spell(object.Type())}
		default:
			facts = []string{spell(object.Type())}
		}
		for _, fact := range facts {
			lines = append(lines, pkg.Path()+"."+name+": "+fact)
		}
	}
	return lines
}

func factsOf(t types.Type) (facts []string) {
	for receiver, set := range map[string]types.Type{"value": t, "pointer": types.NewPointer(t)} {
		for method := range types.NewMethodSet(set).Methods() {
			if method.Obj().Exported() {
				facts = append(facts, fmt.Sprintf("method %s of a %s, %s", method.Obj().Name(), receiver, spell(method.Type())))
			}
		}
	}
	switch under := t.Underlying().(type) {
	case *types.Interface:
		// One more would break other people's implementations.
		return append(facts, fmt.Sprintf("an interface of %d methods", under.NumMethods()))
	case *types.Struct:
		open := true
		for i := range under.NumFields() {
			if field := under.Field(i); field.Exported() {
				facts = append(facts, fmt.Sprintf("field %s %s %s", field.Name(), spell(field.Type()), under.Tag(i)))
			} else {
				open = false
			}
		}
		if open && types.Comparable(t) {
			facts = append(facts, "comparable")
		}
		return append(facts, "a struct")
	default:
		return append(facts, spell(under))
	}
}

// internalType matches a name that no caller can write, and that is therefore free to change.
var internalType = regexp.MustCompile(`[\w/]+/internal/[\w/]+\.\w+`)

// spell writes a type without the names of its parameters.
func spell(t types.Type) string {
	f, isFunction := t.(*types.Signature)
	if !isFunction {
		return internalType.ReplaceAllString(t.String(), "(internal)")
	}
	list := func(tuple *types.Tuple) string {
		var spelt []string
		for v := range tuple.Variables() {
			spelt = append(spelt, spell(v.Type()))
		}
		return strings.Join(spelt, ", ")
	}
	parameters := list(f.Params())
	if f.Variadic() {
		parameters += "..."
	}
	return fmt.Sprintf("func(%s) (%s)", parameters, list(f.Results()))
}
