package supplicant

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"
)

// answerLimit allows for a slow processor that is in the middle of several SAE handshakes.
const answerLimit = 10 * time.Second

var (
	errRefused = errors.New("refused")
	errSilent  = errors.New("did not answer")
)

// A control is a connection to the control socket of one interface.
type control struct{ *net.UnixConn }

func dial(path string) (control, error) {
	// An abstract address needs no writable directory, and leaves no file behind.
	local := &net.UnixAddr{Net: "unixgram", Name: "@meshtune-" + rand.Text()}
	conn, err := net.DialUnix("unixgram", local, &net.UnixAddr{Net: "unixgram", Name: path})
	return control{conn}, err
}

// ask sends a command and returns the answer. No command of ours carries a secret or reads one.
func (c control) ask(ctx context.Context, format string, args ...any) (string, error) {
	command := fmt.Sprintf(format, args...)
	_ = c.SetDeadline(time.Now().Add(answerLimit))
	defer context.AfterFunc(ctx, func() { _ = c.SetDeadline(time.Now()) })()
	buffer, n := make([]byte, 4096), 0
	_, err := c.Write([]byte(command))
	if err == nil {
		n, err = c.Read(buffer)
	}
	answer := strings.TrimSuffix(string(buffer[:n]), "\n")
	switch {
	case err != nil:
		return "", fmt.Errorf("wpa_supplicant %w %s (%w)", errSilent, command, errors.Unwrap(err))
	case answer == "FAIL" || answer == "UNKNOWN COMMAND":
		return "", fmt.Errorf("wpa_supplicant %w %s", errRefused, command)
	}
	return answer, nil
}

// maxQueuedEvents is about as many as the buffer of wpa_supplicant's netlink socket holds.
const maxQueuedEvents = 512

// drainEvents returns when wpa_supplicant has read what the kernel had queued for it. Each turn of
// its loop takes one event and one command, so counting commands works at any processor speed.
func (c control) drainEvents(ctx context.Context) error {
	for range maxQueuedEvents {
		if _, err := c.ask(ctx, "PING"); err != nil {
			return err
		}
	}
	return nil
}
