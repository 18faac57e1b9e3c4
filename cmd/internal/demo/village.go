package demo

import "meshtune/mesh"

// VillageGateway is the roof in the middle of the village.
const VillageGateway = "town-hall"

// Village returns a small made-up mesh, in metres. At the usual range of 163 m it is connected.
func Village() *mesh.Topology {
	t := &mesh.Topology{}
	for _, place := range []struct {
		id   string
		x, y float64
	}{
		{VillageGateway, 420, 310}, {"church", 330, 400}, {"school", 540, 380}, {"library", 455, 440},
		{"bakery", 345, 255}, {"inn", 500, 215}, {"fire-station", 610, 275}, {"clinic", 655, 420},
		{"water-tower", 565, 525}, {"orchard", 420, 575}, {"vineyard", 285, 545}, {"mill", 200, 440},
		{"bridge", 215, 305}, {"boathouse", 85, 365}, {"campsite", 110, 215}, {"sawmill", 245, 150},
		{"station", 390, 130}, {"depot", 535, 75}, {"greenhouse", 665, 145}, {"dairy", 760, 255},
		{"barn", 795, 390}, {"stables", 715, 545}, {"windmill", 855, 525}, {"lookout", 150, 580},
	} {
		t.Nodes = append(t.Nodes, mesh.Node{ID: place.id, Position: &mesh.Position{X: place.x, Y: place.y}})
	}
	return t
}
