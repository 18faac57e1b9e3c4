package page

import (
	"slices"

	"meshtune/internal/ui/layout"
)

// textWidth estimates how wide a text is, in pixels, and errs on the wide side. A picture does not know its font.
func textWidth(text string, size float64) (width float64) {
	for _, r := range text {
		switch {
		case r >= 0x1100, r == 'W', r == 'M', r == 'm', r == '@':
			width += size
		case r >= 'A' && r <= 'Z', r == 'w', r > 0x7f:
			width += 0.78 * size
		default:
			width += 0.64 * size
		}
	}
	return width
}

// shorten cuts a text to a width. It takes from the middle, since names often differ only at their ends.
func shorten(text string, size, most float64) string {
	if textWidth(text, size) <= most {
		return text
	}
	runes, kept := []rune(text), 0
	ends := func(n int) string { return string(runes[:n]) + "…" + string(runes[len(runes)-n:]) }
	for textWidth(ends(kept+1), size) <= most {
		kept++
	}
	return ends(kept)
}

// A sheet has the places in a picture that are taken.
type sheet []layout.Box

func boxAround(x, y, width, height float64) layout.Box {
	return layout.Box{{x - width/2, y - height/2}, {x + width/2, y + height/2}}
}

// place finds room for a label beside a dot, and returns its middle.
func (s *sheet) place(x, y, width float64) (atX, atY float64, found bool) {
	const height, gap = 14, 9
	for _, shift := range [][2]float64{{0, -1}, {0, 1}, {1, 0}, {-1, 0}} {
		atX = min(max(x+shift[0]*(gap+width/2), width/2), svgWidth-width/2)
		atY = y + shift[1]*(gap+height/2)
		box := boxAround(atX, atY, width, height)
		if !slices.ContainsFunc(*s, func(b layout.Box) bool {
			return b[0][0] < box[1][0] && box[0][0] < b[1][0] && b[0][1] < box[1][1] && box[0][1] < b[1][1]
		}) {
			*s = append(*s, box)
			return atX, atY, true
		}
	}
	return 0, 0, false
}
