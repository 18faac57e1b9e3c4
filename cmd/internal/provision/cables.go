package provision

import (
	"bytes"
	"encoding/json"
	"fmt"

	"meshtune/internal/host/bundle"
	"meshtune/internal/host/config"
)

const cableFile = "cables.json"

// addCables tells the controller of the site's cables. Without them it would plan as if the routers
// behind a cable had no way to a gateway. The file has no positions, which would overrule the agents'.
func addCables(controller bundle.Tree, routers []Router) {
	labels := map[string]string{}
	var rows [][]byte
	for _, r := range routers {
		for _, id := range r.Cables {
			if other, earlier := labels[id]; earlier {
				row, _ := json.Marshal(map[string]string{"source": other, "target": r.Label(), "type": "cable"}) // strings cannot fail
				rows = append(rows, row)
			}
		}
		labels[r.ID] = r.Label()
	}
	if rows != nil {
		controller[cableFile] = bundle.File{Data: fmt.Appendf(nil, "[\n%s\n]\n", bytes.Join(rows, []byte(",\n"))), Mode: 0o644}
		edit(controller, config.ControllerFile, func(text string) string { return bundle.Set(text, "site", config.Quote(cableFile)) })
	}
}
