package gpsd

import (
	"bufio"
	"io"
	"net"
	"slices"
	"strings"
	"testing"

	"meshtune/mesh"
)

const session = `{"class":"VERSION","release":"3.22"}
{"class":"TPV","mode":1,"lat":1.0,"lon":1.0}
{"class":"TPV","mode":3,"lat":52.5,"lon":13.4,"alt":40}
{"class":"SKY","satellites":[]}
{"class":"TPV","mode":2,"lat":52.6}
{"class":"TPV","mode":2,"lat":95,"lon":13.4}
noise
{"class":"TPV","mode":2,"lat":-33.9,"lon":18.4}
`

func TestFollow(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	go func() {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		defer conn.Close()
		if request, _ := bufio.NewReader(conn).ReadString('\n'); strings.HasPrefix(request, "?WATCH=") {
			_, _ = io.WriteString(conn, strings.ReplaceAll(session, "\n", "\r\n"))
		}
	}()
	var got []mesh.Position
	err = Follow(t.Context(), listener.Addr().String(), func(p mesh.Position) { got = append(got, p) })
	if want := []mesh.Position{mesh.LatLon(52.5, 13.4), mesh.LatLon(-33.9, 18.4)}; !slices.Equal(got, want) || !strings.Contains(err.Error(), "closed") {
		t.Errorf("got %v, %v", got, err)
	}
}

func FuzzParse(f *testing.F) {
	for line := range strings.Lines(session) {
		f.Add([]byte(line))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		if p, ok := parse(line); ok && (!p.Geographic || p.Y < -90 || p.Y > 90) {
			t.Errorf("got %v", p)
		}
	})
}
