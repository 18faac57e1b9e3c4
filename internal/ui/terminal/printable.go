package terminal

import (
	"strconv"
	"strings"
	"unicode"
)

// Printable spells out the characters with which a name could command a terminal, break a line
// or turn the text around.
func Printable(text string) string {
	var safe strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			safe.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}
