package format

import (
	"bytes"
	"compress/flate"
	"encoding/binary"
	"hash/crc32"
	"io"
	"strings"

	"meshtune/internal/plural"
)

// binaries are what people pass by mistake, by their first bytes.
var binaries = []struct{ magic, advice string }{
	{"\xd0\xcf\x11\xe0", "this is an Excel workbook; save it as CSV"},
	{"\x1f\x8b", "this file is compressed; unpack it with gunzip"},
	{"%PDF-", "this is a PDF document; export the mesh as CSV"},
}

// unpack returns the text in a file: the map in a KMZ archive, or else all of it.
func (d *document) unpack(data []byte) ([]byte, error) {
	if len(data) > maxBytes {
		return nil, d.errorf(0, "larger than %d MB, which is the limit", maxBytes>>20)
	}
	for _, b := range binaries {
		if bytes.HasPrefix(data, []byte(b.magic)) {
			return nil, d.errorf(0, "%s", b.advice)
		}
	}
	if !bytes.HasPrefix(data, []byte("PK\x03\x04")) {
		return data, nil
	}
	d.format = "KMZ"
	entries, ok := listZip(data)
	if !ok {
		return nil, d.errorf(0, "this is a zip archive, but it is damaged or cut off")
	}
	entry := d.chooseMap(entries)
	if entry == nil {
		return nil, d.errorf(0, "this is a zip archive with no KML in it; save a spreadsheet as CSV")
	}
	// One byte past the limit shows that it is too large, whatever size it claims.
	text, err := io.ReadAll(io.LimitReader(entry.open(), maxBytes+1))
	switch {
	case len(text) > maxBytes:
		return nil, d.errorf(0, "%s unpacks to more than %d MB, which is the limit", quote(entry.name), maxBytes>>20)
	case err != nil || crc32.ChecksumIEEE(text) != entry.checksum:
		return nil, d.errorf(0, "cannot unpack %s, which is damaged, encrypted or packed in an unusual way; unzip it yourself", quote(entry.name))
	}
	return text, nil
}

// chooseMap returns doc.kml, or else the first of the KML files that are nearest to the root.
func (d *document) chooseMap(entries []zipEntry) (chosen *zipEntry) {
	depth := func(name string) int {
		if strings.EqualFold(name, "doc.kml") {
			return -1
		}
		return strings.Count(name, "/")
	}
	others := -1
	for _, entry := range entries {
		// macOS adds a file of its own for each one that it packs.
		if strings.HasSuffix(strings.ToLower(entry.name), ".kml") && !strings.HasPrefix(entry.name, "__MACOSX/") {
			if others++; chosen == nil || depth(entry.name) < depth(chosen.name) {
				chosen = &entry
			}
		}
	}
	if others > 0 {
		d.warnf("read %s, and left out %s in the archive", quote(chosen.name), plural.Count(others, "other KML file"))
	}
	return chosen
}

// A zipEntry is a file in an archive. Package archive/zip would bring its compressor along, which
// takes 90 kB of a router's flash.
type zipEntry struct {
	name     string
	stored   bool
	checksum uint32
	packed   []byte
}

func (e *zipEntry) open() io.Reader {
	if e.stored {
		return bytes.NewReader(e.packed)
	}
	return flate.NewReader(bytes.NewReader(e.packed))
}

// listZip reads an archive's central directory.
func listZip(data []byte) (entries []zipEntry, ok bool) {
	// The lengths of the records, without their names and comments.
	const endRecord, directoryRecord, localRecord = 22, 46, 30
	span := func(from, length int64) []byte {
		return data[min(from, int64(len(data))):min(from+length, int64(len(data)))]
	}
	short := func(b []byte) int64 { return int64(binary.LittleEndian.Uint16(b)) }
	long := func(b []byte) int64 { return int64(binary.LittleEndian.Uint32(b)) }
	last := bytes.LastIndex(data, []byte("PK\x05\x06"))
	if last < 0 || len(data)-last < endRecord {
		return nil, false
	}
	end := data[last:]
	at := long(end[16:])
	for range short(end[10:]) {
		listed := span(at, directoryRecord)
		if len(listed) < directoryRecord || string(listed[:4]) != "PK\x01\x02" {
			return nil, false
		}
		start := long(listed[42:])
		local := span(start, localRecord)
		if len(local) < localRecord {
			return nil, false
		}
		entries = append(entries, zipEntry{
			name:   string(span(at+directoryRecord, short(listed[28:]))),
			stored: short(listed[10:]) == 0, checksum: binary.LittleEndian.Uint32(listed[16:]),
			packed: span(start+localRecord+short(local[26:])+short(local[28:]), long(listed[20:])),
		})
		at += directoryRecord + short(listed[28:]) + short(listed[30:]) + short(listed[32:])
	}
	return entries, true
}
