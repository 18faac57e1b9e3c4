package format

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// decode returns a file as UTF-8, with no byte-order mark and with \n for every line end.
func (d *document) decode(data []byte) (string, error) {
	var text string
	switch wide := wideEncoding(data); {
	case wide != nil:
		if len(data)%2 != 0 && data[len(data)-1] != '\n' && data[len(data)-1] != '\x1a' {
			return "", d.errorf(0, "the text stops within a letter; the file may be cut off")
		}
		decoded, err := wide.NewDecoder().Bytes(data)
		if err != nil {
			return "", d.errorf(0, "%w", err)
		}
		text = string(decoded)
	case utf8.Valid(data):
		text = string(data)
	default:
		var err error
		if text, err = d.decodeLegacy(data); err != nil {
			return "", err
		}
	}
	// DOS ends a file with Ctrl-Z, and some programs pad it with zeros.
	text = strings.TrimRight(strings.TrimLeft(text, "\ufeff"), "\x1a\x00")
	text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	if before, _, found := strings.Cut(text, "\x00"); found {
		return "", d.errorf(1+strings.Count(before, "\n"), "found a zero byte; this is not a text file")
	}
	return unfence(text), nil
}

// wideEncoding recognises UTF-16 and UTF-32 by their mark, or by the zeros in Latin letters.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(prefix string) bool { return bytes.HasPrefix(data, []byte(prefix)) }
	switch {
	case len(data) < 2:
		return nil
	case starts("\xff\xfe\x00\x00"):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case starts("\xff\xfe"), data[0] != 0 && data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case starts("\xfe\xff"), data[0] == 0 && data[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// A codePage has the letters from 0x80 on, as far as they differ from Latin-1. Package charmap
// would link 90 kB of other pages.
type codePage []rune

var (
	windows1252 = codePage("€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ")
	latin9      = codePage(strings.Repeat("\ufffd", 32) + "\u00a0¡¢£€¥Š§š©ª«¬\u00ad®¯°±²³Žµ¶·ž¹º»ŒœŸ")
)

func (p codePage) decode(b byte) rune {
	if i := int(b) - 0x80; i >= 0 && i < len(p) {
		return p[i]
	}
	return rune(b)
}

// decodeLegacy reads every line that is not UTF-8 as Windows-1252. It goes by lines because
// a file that was pasted together holds both.
func (d *document) decodeLegacy(data []byte) (string, error) {
	page := windows1252
	declared := declaredEncoding(data)
	switch fold(declared) {
	case "", "utf8", "windows1252", "cp1252", "iso88591", "latin1":
	case "iso885915":
		page = latin9
	default:
		return "", d.errorf(1, "cannot read the encoding %s; save the file as UTF-8", quote(declared))
	}
	var text strings.Builder
	number := 0
	for line := range bytes.Lines(data) {
		number++
		if utf8.Valid(line) {
			text.Write(line)
			continue
		}
		start := text.Len()
		decodeLine(&text, line, page)
		if declared == "" || fold(declared) == "utf8" {
			d.note("read %s as Windows-1252; if names look wrong, save the file as UTF-8", "line",
				number, quote(strings.TrimSpace(text.String()[start:])))
		}
	}
	return text.String(), nil
}

// decodeLine keeps the UTF-8 in a line that is mostly that, and has only a stray byte.
func decodeLine(text *strings.Builder, line []byte, page codePage) {
	valid := bytes.ToValidUTF8(line, nil)
	mostlyValid := len(valid)-utf8.RuneCount(valid) >= len(line)-len(valid)
	for len(line) > 0 {
		r, size := utf8.DecodeRune(line)
		if size == 1 || !mostlyValid {
			r, size = page.decode(line[0]), 1
		}
		text.WriteRune(r)
		line = line[size:]
	}
}

// unfence blanks the marks around a file that was copied out of Markdown.
func unfence(text string) string {
	body, closed := strings.CutSuffix(strings.TrimRight(text, " \n"), "\n```")
	if opening := strings.IndexByte(body, '\n'); closed && opening >= 0 && strings.HasPrefix(body, "```") {
		return body[opening:]
	}
	return text
}

// declaredEncoding returns the encoding that an XML declaration names, or "".
func declaredEncoding(data []byte) string {
	declaration, _, _ := strings.Cut(string(data[:min(len(data), 200)]), "?>")
	_, rest, found := strings.Cut(declaration, "encoding")
	if !found || !strings.HasPrefix(declaration, "<?xml") {
		return ""
	}
	rest = strings.TrimLeft(rest, ` ="'`)
	return rest[:max(strings.IndexAny(rest, `"'`), 0)]
}
