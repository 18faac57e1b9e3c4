// Package page shows a mesh and its plan in a browser. The page is one document that asks
// nothing of any other host. Written to a file it holds its [View]; served by a controller it
// fetches that, and follows the mesh as it changes.
package page

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"strings"
)

//go:embed assets
var assets embed.FS

// scripts share one scope, and run in this order.
var scripts = []string{
	"dom.js", "mesh.js", "camera.js", "map.js", "marks.js", "cards.js", "speed.js", "detail.js", "find.js",
	"live.js", "links.js", "operate.js", "steer.js", "demo.js", "app.js",
}

func asset(name string) string {
	data, err := assets.ReadFile("assets/" + name)
	if err != nil {
		panic(err) // the files are part of the program
	}
	return string(data)
}

// RouteView is where the live page fetches its [View].
const RouteView = "/view.json"

// Live is what the live page starts with. All else it fetches.
type Live struct {
	Title string `json:"title"`
	// Demo says that the server has the demo's routes.
	Demo bool `json:"demo"`
	// Token, if set, saves the reader from entering it.
	Token string `json:"token,omitempty"`
}

// Write writes the page with a view inside.
func Write(w io.Writer, v *View) error { return write(w, v, "'none'") }

// WriteLive writes the page that follows the controller which serves it.
func WriteLive(w io.Writer, live Live) error {
	return write(w, map[string]Live{"live": live}, "'self'")
}

// write fills the page in. connect says whom it may ask for more.
func write(w io.Writer, content any, connect string) error {
	// Marshal escapes < and >, so no name can end the element that holds the JSON.
	data, err := json.Marshal(content)
	if err != nil {
		return err
	}
	style, script := asset("page.css"), "'use strict';\n"
	for _, name := range scripts {
		script += asset(name)
	}
	// Should a name ever reach the page as markup, the policy keeps it from running or calling out.
	policy := fmt.Sprintf("default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src %s; script-src %s; connect-src %s",
		digest(style), digest(script), connect)
	_, err = strings.NewReplacer("{policy}", policy, "{style}", style, "{view}", string(data), "{script}", script).
		WriteString(w, asset("page.html"))
	return err
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}
