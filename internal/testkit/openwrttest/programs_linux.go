package openwrttest

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// ubusSocket is where the model's netifd takes calls.
const ubusSocket = "/var/run/netifd.sock"

// Impersonate makes this program the model's uci, ubus or netifd if it was started by one of those
// names, and then never returns. The router's files are under $OPENWRT_ROOT, or else under /.
func Impersonate() {
	var output string
	var err error
	switch root, args := filepath.Join("/", os.Getenv("OPENWRT_ROOT")), os.Args[1:]; filepath.Base(os.Args[0]) {
	case "uci":
		if slices.Contains(args, "batch") {
			err = batch(root)
			break
		}
		if output, err = UCI(root, args...); err != nil && slices.Contains(args, "-q") {
			os.Exit(1)
		}
	case "ubus":
		output, err = ubus(args)
	case "netifd":
		err = netifd()
	default:
		return
	}
	if fmt.Print(output); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// batch runs each line of the input as a command of uci, and goes on after one that fails.
func batch(root string) error {
	lines := bufio.NewScanner(os.Stdin)
	for lines.Scan() {
		command, argument, _ := strings.Cut(lines.Text(), " ")
		_, _ = UCI(root, command, unquote(argument))
	}
	return lines.Err()
}

type reply struct{ Output, Failure string }

func ubus(args []string) (string, error) {
	if slices.Contains(args, "wait_for") && args[len(args)-1] == "log" {
		for _, err := os.Stat("/dev/log"); err != nil; _, err = os.Stat("/dev/log") {
			time.Sleep(100 * time.Millisecond)
		}
		return "", nil
	}
	conn, err := net.Dial("unix", ubusSocket)
	if err != nil {
		return "", errors.New("Command failed: Not found") //nolint:staticcheck // ubus's own words
	}
	defer conn.Close()
	var r reply
	if err := errors.Join(json.NewEncoder(conn).Encode(args), json.NewDecoder(conn).Decode(&r)); err != nil || r.Failure == "" {
		return r.Output, err
	}
	return "", errors.New(r.Failure)
}

func netifd() error {
	r, s := newRouter("/"), &scripts{}
	r.Setup, r.Teardown, r.Configure = s.setUp, s.tearDown, s.configure
	listener, err := net.Listen("unix", ubusSocket)
	if err == nil {
		_, err = r.Run(context.Background(), "ubus", "call", "network", "reload")
	}
	for err == nil {
		var conn net.Conn
		if conn, err = listener.Accept(); err == nil {
			r.answer(conn)
		}
	}
	return err
}

func (r *Router) answer(conn net.Conn) {
	defer conn.Close()
	var args []string
	var answer reply
	err := json.NewDecoder(conn).Decode(&args)
	if err == nil {
		answer.Output, err = r.Run(context.Background(), "ubus", args...)
	}
	if err != nil {
		answer.Failure = err.Error()
	}
	_ = json.NewEncoder(conn).Encode(answer)
}
