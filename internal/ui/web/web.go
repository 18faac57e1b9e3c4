// Package web holds what the controller's and the demo's HTTP servers share: who may ask, how
// requests and answers are written, and the live page.
package web

import (
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"net"
	"net/http"
	"net/netip"
	"strings"

	"meshtune/internal/ui/api"
	"meshtune/internal/ui/page"
)

// maxRequest is the largest body that a request may have, in bytes.
const maxRequest = 4 << 10

// Guard lets a request through if it has the token, or only reads and comes from this host.
// It refuses changes that another site's page asks for, token or not. The page itself is open
// to all: it holds nothing of the mesh, and is where the token is entered.
func Guard(token string, next http.Handler) http.Handler {
	origins := http.NewCrossOriginProtection()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Content-Security-Policy", "frame-ancestors 'none'")
		given, _ := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer ")
		hasToken := token != "" && subtle.ConstantTimeCompare([]byte(given), []byte(token)) == 1
		reads := r.Method == http.MethodGet || r.Method == http.MethodHead
		switch {
		case origins.Check(r) != nil:
			Refuse(w, http.StatusForbidden, "a page from another site may not change the mesh")
		case hasToken, reads && (IsLocal(r) || r.URL.Path == "/"):
			next.ServeHTTP(w, r)
		default:
			w.Header().Set("WWW-Authenticate", "Bearer")
			Refuse(w, http.StatusUnauthorized, "this needs the controller's token, which is in its api.token")
		}
	})
}

// IsLocal reports whether a request was made on this host. A page elsewhere can point its own
// name at loopback, so the name must be local too; and a proxy here speaks for someone else.
func IsLocal(r *http.Request) bool {
	proxied := r.Header.Get("Forwarded") != "" || r.Header.Get("X-Forwarded-For") != "" || r.Header.Get("X-Real-Ip") != ""
	return isLoopback(r.RemoteAddr) && isLoopback(r.Host) && !proxied
}

func isLoopback(hostPort string) bool {
	host, _, err := net.SplitHostPort(hostPort)
	if err != nil {
		host = strings.Trim(hostPort, "[]")
	}
	address, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && address.IsLoopback()
}

// Decode reads a request's body, which may be empty. If that fails it answers, and returns false.
func Decode(w http.ResponseWriter, r *http.Request, body any) bool {
	decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequest))
	// A misspelt or misplaced "dry_run" must not move a radio.
	decoder.DisallowUnknownFields()
	switch err := decoder.Decode(body); {
	case r.URL.RawQuery != "":
		Refuse(w, http.StatusBadRequest, "arguments go in the body, as JSON, and not in the URL")
	case err != nil && !errors.Is(err, io.EOF):
		Refuse(w, http.StatusBadRequest, "the request's body is wrong: "+err.Error())
	case decoder.More():
		Refuse(w, http.StatusBadRequest, "the request's body has more than one JSON value")
	default:
		return true
	}
	return false
}

// Reply answers with JSON.
func Reply(w http.ResponseWriter, code int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(code)
	_ = json.NewEncoder(w).Encode(body) // the client has gone
}

// ReplyList answers with a JSON array, of which it holds one item in memory at a time.
func ReplyList[T any](w http.ResponseWriter, items iter.Seq[T]) {
	w.Header().Set("Content-Type", "application/json")
	encoder, separator := json.NewEncoder(w), ""
	fmt.Fprint(w, "[")
	for item := range items {
		fmt.Fprint(w, separator)
		if separator = ","; encoder.Encode(item) != nil {
			return // the client has gone
		}
	}
	fmt.Fprintln(w, "]")
}

// Refuse answers with an [api.Error].
func Refuse(w http.ResponseWriter, code int, message string) {
	Reply(w, code, api.Error{Message: message})
}

// Stopped answers for a controller that is not running.
func Stopped(w http.ResponseWriter) {
	Refuse(w, http.StatusServiceUnavailable, "the controller is not running")
}

// Page answers with the live page.
func Page(w http.ResponseWriter, live page.Live) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	_ = page.WriteLive(w, live) // the client has gone
}
