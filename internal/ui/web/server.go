package web

import (
	"errors"
	"net"
	"net/http"
	"time"

	"golang.org/x/net/netutil"
)

// What clients may take of a router's memory. Further connections wait their turn.
const (
	maxConnections = 32
	maxHeader      = 16 << 10
)

// A Server serves the API within those limits.
type Server struct{ http *http.Server }

// NewServer returns one for a handler.
func NewServer(handler http.Handler) Server {
	return Server{&http.Server{Handler: handler, MaxHeaderBytes: maxHeader,
		ReadHeaderTimeout: 5 * time.Second, ReadTimeout: 30 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 5 * time.Second}}
}

// Serve runs until the listener fails, or until Close, which is no error.
func (s Server) Serve(listener net.Listener) error {
	if err := s.http.Serve(netutil.LimitListener(listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

// Close drops all connections.
func (s Server) Close() { _ = s.http.Close() } // nothing is left to do about a listener that will not close

// Routes refuses in JSON whatever a mux has no route for.
func Routes(mux *http.ServeMux) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, pattern := mux.Handler(r); pattern == "" {
			w = &unrouted{w, r}
		}
		mux.ServeHTTP(w, r)
	})
}

// unrouted replaces the text with which a mux refuses a request.
type unrouted struct {
	http.ResponseWriter
	request *http.Request
}

func (u *unrouted) WriteHeader(code int) {
	message := "there is no route " + u.request.URL.Path
	if code == http.StatusMethodNotAllowed {
		message = u.request.URL.Path + " takes " + u.Header().Get("Allow")
	}
	Refuse(u.ResponseWriter, code, message)
}

func (u *unrouted) Write(text []byte) (int, error) { return len(text), nil }
