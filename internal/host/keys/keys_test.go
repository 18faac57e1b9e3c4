package keys

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"meshtune/internal/protocol/wire"
)

// Files of version 1, which every later release must read.
const (
	ones        = "AQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQEBAQE="
	meshFile    = `{"version":1,"kind":"mesh key","serial":4,"keys":["` + ones + `"]}` + "\n"
	privateFile = `{"version":1,"kind":"controller's private key","keys":["` + ones + `"]}` + "\n"
	publicFile  = `{"version":1,"kind":"controller's public key","keys":["iojj3XQJ8ZX9UtstPLpdcspnCb8dlBIb83SIAbQPb1w="]}` + "\n"
)

func write(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "key")
	if err := os.WriteFile(path, []byte(content), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFilesOfVersion1(t *testing.T) {
	want := wire.Keys{Serial: 4, Keys: [][]byte{bytes.Repeat([]byte{1}, wire.KeySize)}}
	for _, content := range []string{meshFile, "\uFEFF" + strings.ReplaceAll(meshFile, "\n", "\r\n")} {
		if got, err := ReadMesh(write(t, content)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, %v", got, err)
		}
	}
	private, err := ReadPrivate(write(t, privateFile))
	if err != nil {
		t.Fatal(err)
	}
	public, err := ReadPublic(write(t, publicFile))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := public.Open(private.Sign(wire.Command{Keys: &want})); err != nil || public.Private != nil {
		t.Errorf("the two halves do not match: %v", err)
	}
	if got := string(EncodeMesh(want)) + string(EncodePrivate(private)) + string(EncodePublic(private)); got != meshFile+privateFile+publicFile {
		t.Errorf("written as\n%s", got)
	}
}

func TestSecretsAreForTheOwnerAlone(t *testing.T) {
	for content, read := range map[string]func(string) error{
		meshFile:           func(path string) error { _, err := ReadMesh(path); return err },
		privateFile:        func(path string) error { _, err := ReadPrivate(path); return err },
		string(NewToken()): func(path string) error { _, err := ReadToken(path); return err },
		"":                 func(path string) error { return WriteMesh(path, NewMesh()) },
	} {
		path := write(t, content)
		if err := read(path); err != nil {
			t.Fatal(err)
		}
		if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("%q has the mode %v, %v", content, info.Mode(), err)
		}
	}
}

func TestErrorsNameTheCauseAndNotTheKey(t *testing.T) {
	for content, want := range map[string]string{
		privateFile: "this is the controller's private key, not the mesh key",
		strings.Replace(meshFile, `"version":1`, `"version":2`, 1): "has version 2",
		strings.Replace(meshFile, "AQEB", "", 1):                   "not a mesh key",
		meshFile[:len(meshFile)-5]:                                 "not a mesh key",
		ones:                                                       "not a mesh key",
	} {
		if _, err := ReadMesh(write(t, content)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "AQEB") {
			t.Errorf("%s: got %v, want %q", content, err, want)
		}
	}
	if _, err := ReadToken(write(t, "short\n")); err == nil || !strings.Contains(err.Error(), "at least 16") {
		t.Errorf("a short token: %v", err)
	}
}

func TestNextKeyDependsOnTheOldOneAndTheController(t *testing.T) {
	controller, old := NewController(), NewKey()
	next := Next(controller, old)
	if len(next) != wire.KeySize || !bytes.Equal(next, Next(controller, old)) ||
		bytes.Equal(next, Next(NewController(), old)) || bytes.Equal(next, Next(controller, next)) {
		t.Error("it is not a function of exactly those two")
	}
}

func FuzzDecode(f *testing.F) {
	f.Add([]byte(meshFile))
	f.Add([]byte(publicFile))
	f.Fuzz(func(t *testing.T, data []byte) {
		if k, err := decode(data, meshKind); err == nil {
			if again, err := decode(EncodeMesh(k), meshKind); err != nil || !reflect.DeepEqual(again, k) {
				t.Errorf("%v comes back as %v, %v", k, again, err)
			}
		}
	})
}
