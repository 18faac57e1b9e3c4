package format

import (
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"strings"
)

// An element is an open XML element.
type element struct {
	name       string // in lower case, without its namespace
	line       int
	attributes []xml.Attr
}

func (e element) attribute(name string) string {
	for _, a := range e.attributes {
		if strings.EqualFold(a.Name.Local, name) {
			return a.Value
		}
	}
	return ""
}

// A dialect reads one XML format. It is shown the open elements, innermost last, as each
// begins and ends, and at the end the text inside.
type dialect interface {
	begin(open []element) error
	end(open []element, text string) error
}

// readXML tells the XML formats apart by their root.
func (d *document) readXML(text string) error {
	decoder := xml.NewDecoder(strings.NewReader(strings.TrimLeft(text, " \t")))
	decoder.Entity = xml.HTMLEntity
	// The text is UTF-8 by now, whatever it declares.
	decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }
	w := xmlWalk{document: d}
	for {
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			if strings.HasPrefix(syntax.Msg, "unexpected EOF") {
				return d.errorf(syntax.Line, "the XML stops short; the file may be cut off")
			}
			return d.errorf(syntax.Line, "malformed XML: %s", quote(syntax.Msg))
		}
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return d.errorf(line, "malformed XML: %s", quote(err.Error()))
		}
		if err := w.step(token, line); err != nil {
			return err
		}
	}
}

type xmlWalk struct {
	*document
	dialect dialect
	open    []element
	text    []byte
}

func (w *xmlWalk) step(token xml.Token, line int) error {
	switch token := token.(type) {
	case xml.StartElement:
		if len(w.open) == maxNesting {
			return w.errorf(line, "nested more than %d deep, which is the limit", maxNesting)
		}
		e := element{strings.ToLower(token.Name.Local), line, token.Attr}
		if len(w.open) == 0 {
			if err := w.choose(e); err != nil {
				return err
			}
		}
		w.open, w.text = append(w.open, e), w.text[:0]
		return w.dialect.begin(w.open)
	case xml.CharData:
		w.text = append(w.text, token...)
	case xml.EndElement:
		err := w.dialect.end(w.open, string(w.text))
		w.open, w.text = w.open[:len(w.open)-1], w.text[:0]
		return err
	}
	return nil
}

func (w *xmlWalk) choose(root element) error {
	if w.dialect != nil {
		return w.errorf(root.line, "a second document begins here; keep one in each file")
	}
	switch root.name {
	case "kml", "document", "folder":
		w.format, w.dialect = cmp.Or(w.format, "KML"), &kml{drawing: drawing{document: w.document}}
	case "cnml":
		w.format, w.dialect = "CNML", newCNML(w.document)
	case "html":
		return w.errorf(0, "this is a web page; download the data that it shows, such as meshviewer.json")
	default:
		return w.errorf(root.line, "this XML begins with %s; meshtune reads KML and CNML", quote(root.name))
	}
	return nil
}
