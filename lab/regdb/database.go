package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"
)

// The form of regulatory.db is that which net/wireless/reg.c reads in Linux. All numbers are
// big-endian, and a pointer has 16 bits and counts 4 bytes.
const (
	header = "RGDB\x00\x00\x00\x14"

	noOFDM    = 1 << 0
	noOutdoor = 1 << 1
	dfs       = 1 << 2
	noIR      = 1 << 3
	autoWidth = 1 << 4

	regionETSI = 2
)

// A rule covers a range of frequencies. Those and the width are in kHz.
type rule struct {
	start, end, width int
	// power is in hundredths of a dBm.
	power int
	flags byte
	// check is 0 where the usual time holds.
	check time.Duration
}

// A domain is the rules of one country.
type domain struct {
	region byte
	rules  []rule
}

// A database is the bytes of a file. What lies beyond its end reads as 0, and is noted.
type database struct {
	data []byte
	cut  bool
}

func (d *database) number(at, size int) int {
	var wide [4]byte
	if at+size > len(d.data) {
		d.cut = true
		return 0
	}
	copy(wide[4-size:], d.data[at:at+size])
	return int(binary.BigEndian.Uint32(wide[:]))
}

func (d *database) pointer(at int) int { return 4 * d.number(at, 2) }

// parse returns the domains by their countries' codes, without that of the world.
func parse(data []byte) (map[string]domain, error) {
	if len(data) < len(header) || string(data[:len(header)]) != header {
		return nil, errors.New("it is no regulatory.db of version 20")
	}
	d, domains := &database{data: data}, map[string]domain{}
	for at := len(header); d.pointer(at+2) != 0; at += 4 {
		domains[string(data[at:at+2])] = d.domain(d.pointer(at + 2))
	}
	if d.cut {
		return nil, fmt.Errorf("it is cut off after %d bytes", len(data))
	}
	delete(domains, "00")
	return domains, nil
}

func (d *database) domain(at int) domain {
	found := domain{region: byte(d.number(at+2, 1))}
	pointers := at + (d.number(at, 1)+1)&^1
	for i := range d.number(at+1, 1) {
		at := d.pointer(pointers + 2*i)
		r := rule{flags: byte(d.number(at+1, 1)), power: d.number(at+2, 2), start: d.number(at+4, 4), end: d.number(at+8, 4), width: d.number(at+12, 4)}
		if length := d.number(at, 1); length >= 18 {
			r.check = time.Duration(d.number(at+16, 2)) * time.Second
		}
		found.rules = append(found.rules, r)
	}
	return found
}
