package wireless

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mdlayher/genetlink"
	"golang.org/x/sys/cpu"

	"meshtune/mesh"
	"meshtune/radio"
)

// These tests spell messages out with the numbers of linux/nl80211.h, and use no netlink library.
// They are also run on emulated processors that have the other byte order, or 32 bits.

// host returns hexadecimal numbers in this processor's byte order, each as wide as it is written.
func host(numbers string) (data []byte) {
	for number := range strings.FieldsSeq(numbers) {
		digits, err := hex.DecodeString(number)
		if err != nil {
			panic(err)
		}
		if !cpu.IsBigEndian {
			slices.Reverse(digits)
		}
		data = append(data, digits...)
	}
	return data
}

func attribute(kind string, parts ...[]byte) []byte {
	value := slices.Concat(parts...)
	return slices.Concat(host(hex.EncodeToString([]byte{0, byte(4 + len(value))})+" "+kind), value, make([]byte, -len(value)&3))
}

func TestRequestsAreWhatTheKernelReads(t *testing.T) {
	parameters := RoutedParameters()
	parameters.Beacons.Interval, parameters.BasicRates, parameters.MulticastRate = 1000, []byte{24, 48}, 180
	for _, c := range []struct {
		request request
		want    [][]byte
	}{
		{joinRequest(7, "roofs", TuningFor(mesh.Channel(36).Widen(40)), parameters), [][]byte{
			host("0008 0003 00000007"),
			host("0009 0018 72 6f 6f 66 73 00 00 00"),
			host("0008 0026 0000143c  0008 009f 00000002  0008 00a0 00001446"), // 5180 MHz, 40 wide, around 5190
			host("0008 000c 000003e8"),
			host("0006 0024 18 30 00 00  0008 006b 000000b4"),
			host("0014 8023  0005 0013 00 00 00 00  0005 001e 01 00 00 00"),
		}},
		{scanRequest(PHY{dwells: true}, 0x10203, Look{149, true}, true), [][]byte{
			host("0008 0003 00010203"),
			host("000c 802c  0008 0001 00001671"),
			host("0008 802d  0004 0001"),
			host("0006 002a 72 00 00 00"),
			host("0006 00eb 0069 0000"),
			host("0008 009e 00000002"),
		}},
	} {
		if got, err := c.request.Encode(); err != nil || !bytes.Equal(got, slices.Concat(c.want...)) {
			t.Errorf("command %d: %v\n got % x\nwant % x", c.request.command, err, got, slices.Concat(c.want...))
		}
	}
}

func TestAStationIsRead(t *testing.T) {
	got, ok := parseStation(slices.Concat(
		attribute("0006", host("02 00 00 00 01 09")),
		attribute("8015",
			attribute("0001", host("000005dc")),                    // silent for 1500 ms
			attribute("0006", host("04")),                          // peered
			attribute("0007", host("c4")),                          // -60 dBm
			attribute("0017", host("0000000500000001")),            // more received than 32 bits count
			attribute("0003", host("f0000000")),                    // more sent than 31 bits count
			attribute("0011", host("000000fe 00000002")),           // authorized
			attribute("8008", attribute("0005", host("00005dc0"))), // 2400 Mbit/s out
			attribute("800e", attribute("0001", host("0041"))),     // 6.5 in
			attribute("000a", host("f0000003")), attribute("000b", host("00000002")), attribute("000c", host("00000001")),
			attribute("800f", attribute("0004", host("02")), attribute("0005", host("03e8"))))))
	want := Station{Silent: 1500 * time.Millisecond, Authorized: true, Beacons: Beacons{1000, 2}}
	want.Station = radio.Station{MAC: radio.MAC{2, 0, 0, 0, 1, 9}, Peered: true, Signal: -60, Bytes: 0x5f0000001}
	want.TxMbps, want.RxMbps, want.TxPackets, want.TxRetries, want.TxFailed = 2400, 6.5, 0xf0000003, 2, 1
	if !ok || got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAnInterfaceIsRead(t *testing.T) {
	got, err := parseInterfaces([]genetlink.Message{{Data: slices.Concat(
		attribute("0003", host("00000107")), attribute("0004", []byte("mesh0\x00")), attribute("0001", host("00000002")),
		attribute("0005", host("00000007")), attribute("0026", host("00001671")),
		attribute("009f", host("00000003")), attribute("00a0", host("0000168f")))}})
	if err != nil || len(got) != 1 {
		t.Fatal(got, err)
	}
	if i := got[0]; i.Name != "mesh0" || i.Index != 0x107 || i.PHY != 2 || !i.Joined() || i.Tuning.Chandef().String() != "149/80" {
		t.Errorf("got %+v", i)
	}
}

func TestARadioIsReadFromSeveralMessages(t *testing.T) {
	message := func(parts ...[]byte) genetlink.Message {
		return genetlink.Message{Data: slices.Concat(attribute("0001", host("00000003")), slices.Concat(parts...))}
	}
	band := func(parts ...[]byte) []byte { return attribute("8016", attribute("8001", parts...)) }
	got := parsePHYs([]genetlink.Message{
		message(attribute("0002", []byte("phy3\x00")), attribute("8020", attribute("0002"), attribute("0007"))),
		message(band(attribute("0004", host("0002")), attribute("0003", host("ff ff 00 00 01")))), // 802.11n at 40 MHz, with two streams
		message(band(attribute("8001",
			attribute("8000", attribute("0001", host("0000143c"))),
			attribute("8001", attribute("0001", host("00001450"))),
			attribute("8002", attribute("0001", host("00001671")), attribute("0003"))))), // 149, to listen only
	})
	if len(got) != 1 {
		t.Fatalf("got %+v", got)
	}
	p := got[0]
	if p.settle("00", 0); p.Index != 3 || p.Name != "phy3" || !p.Mesh || !p.Hears(149) || p.Standard != mesh.StandardN || p.Streams != 2 ||
		!slices.Equal(p.Channels, []mesh.Channel{36, 38, 40}) {
		t.Errorf("got %+v", got)
	}
}
