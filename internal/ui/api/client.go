package api

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"
)

// A Client talks to a controller.
type Client struct {
	// URL is the controller's, such as http://127.0.0.1:7948.
	URL   string
	Token string
}

// direct never takes a proxy, which would see the token.
var direct = &http.Client{Transport: &http.Transport{}, Timeout: 30 * time.Second}

// Status asks how the mesh is.
func (c *Client) Status(ctx context.Context) (*Status, error) {
	var status Status
	return &status, c.do(ctx, http.MethodGet, RouteStatus, nil, &status)
}

// Get reads the answer of any route into a value of its type.
func (c *Client) Get(ctx context.Context, route string, answer any) error {
	return c.do(ctx, http.MethodGet, route, nil, answer)
}

// Post sends a request to a route that changes the mesh.
func (c *Client) Post(ctx context.Context, route string, request Request) (Accepted, error) {
	var accepted Accepted
	body, err := json.Marshal(request)
	if err == nil {
		err = c.do(ctx, http.MethodPost, route, body, &accepted)
	}
	return accepted, err
}

func (c *Client) do(ctx context.Context, method, route string, body []byte, answer any) error {
	request, err := http.NewRequestWithContext(ctx, method, c.URL+route, bytes.NewReader(body))
	if err != nil {
		return fmt.Errorf("%q is not a controller's address", c.URL)
	}
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	response, err := direct.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return fmt.Errorf("no controller answers at %s: %w", c.URL, failure.Err)
	}
	if err != nil {
		return err
	}
	defer response.Body.Close()
	var refusal Error
	if response.StatusCode >= http.StatusMultipleChoices {
		answer = &refusal
	}
	if err := json.NewDecoder(response.Body).Decode(answer); err != nil || answer == &refusal && refusal.Message == "" {
		return fmt.Errorf("what answers at %s is not a meshtune controller (%s)", c.URL, response.Status)
	}
	if refusal.Message != "" {
		return errors.New(refusal.Message)
	}
	return nil
}
