package keys

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
)

// minToken is the shortest token that is taken, in bytes.
const minToken = 16

// NewToken returns the content of a file with a random token for the controller's API.
func NewToken() []byte { return []byte(rand.Text() + "\n") }

// ReadToken reads a token, which is plain text so that other programs can use it too.
func ReadToken(path string) (string, error) {
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("the API token %s does not exist; `meshtune init` makes one", path)
	}
	if err != nil {
		return "", fmt.Errorf("read the API token: %w", err)
	}
	token := strings.TrimSpace(strings.TrimPrefix(string(data), "\uFEFF"))
	if len(token) < minToken || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("%s: a token is one word of at least %d ASCII characters", path, minToken)
	}
	return token, Protect(path)
}
