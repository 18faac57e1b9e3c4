package tree

import (
	"slices"
	"strings"
	"testing"

	"meshtune/internal/testkit/testenv"
)

// layers has the top first. A package may import its own layer and those below. It belongs to
// the longest entry that it is or lies in; an entry that ends in a slash leaves out that directory's own package.
var layers = []string{
	"lab",
	"cmd",
	"daemon",
	"agent",
	"internal/testkit",
	"discovery",
	"internal/ui",
	"internal/host",
	"radio/",
	"internal/host/wireless",
	"internal/host/wpa",
	"internal/host/atomicfile",
	"mesh/format",
	"internal/sim",
	"internal/protocol",
	"internal/ui/api",
	"solver",
	"internal/law",
	"radio",
	"mesh",
	"internal/order",
	"internal/plural",
}

// pure lists the layers that do no I/O, so that a simulation can run them.
var pure = []string{"internal/protocol", "solver", "internal/law", "mesh", "internal/order", "internal/plural"}

func within(path, dir string) bool {
	return path == dir || strings.HasPrefix(path, strings.TrimSuffix(dir, "/")+"/")
}

// layerOf returns "" for a package of another module, or in no layer.
func layerOf(path string) (layer string) {
	for _, entry := range layers {
		if within(path, "meshtune/"+entry) && len(entry) > len(layer) {
			layer = entry
		}
	}
	return layer
}

// objection returns why one package may not import another, or "".
func objection(importer, imported string) string {
	from, to := layerOf(importer), layerOf(imported)
	switch {
	case slices.Contains(pure, from) && (imported == "net" || slices.ContainsFunc([]string{"os", "syscall", "net/http", "golang.org/x/sys"},
		func(dir string) bool { return within(imported, dir) })):
		return from + " does no I/O"
	case to == "":
		return ""
	case to == "internal/testkit" && from != to && from != "lab":
		return "that is for tests"
	case slices.Index(layers, to) < slices.Index(layers, from):
		return to + " is above " + from
	}
	return ""
}

// importsOf returns the imports of the packages that `go list` finds in a release for routers.
func importsOf(t *testing.T, args ...string) map[string][]string {
	t.Helper()
	testenv.ReadsSources(t)
	args = append([]string{"mips_24kc", "list", "-f", `{{.ImportPath}} {{join .Imports " "}}`}, args...)
	imports := map[string][]string{}
	for line := range strings.Lines(testenv.Output(t, testenv.Root(t), "packaging/cross", args...)) {
		fields := strings.Fields(line)
		imports[fields[0]] = fields[1:]
	}
	return imports
}

func TestImportsPointDown(t *testing.T) {
	used := map[string]bool{}
	for importer, imports := range importsOf(t, "./...") {
		if used[layerOf(importer)] = true; layerOf(importer) == "" {
			t.Errorf("%s is in no layer", importer)
		}
		for _, imported := range imports {
			if why := objection(importer, imported); why != "" {
				t.Errorf("%s imports %s, but %s", importer, imported, why)
			}
		}
	}
	for _, layer := range layers {
		if !used[layer] {
			t.Errorf("the layer %s has no package", layer)
		}
	}
}

func TestWrongImportsAreFound(t *testing.T) {
	for _, wrong := range [][2]string{
		{"internal/host/config", "meshtune/agent"}, {"internal/testkit/radiotest", "meshtune/daemon"},
		{"daemon", "meshtune/cmd/internal/cli"}, {"daemon", "meshtune/internal/testkit/testenv"},
		{"radio", "meshtune/radio/uci"}, {"mesh", "meshtune/mesh/format"},
		{"internal/protocol/router", "meshtune/internal/host/store"}, {"solver/internal/anneal", "os"},
	} {
		if objection("meshtune/"+wrong[0], wrong[1]) == "" {
			t.Errorf("%s may import %s", wrong[0], wrong[1])
		}
	}
}
