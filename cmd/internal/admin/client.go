package admin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"runtime"
	"time"

	"github.com/naoproxy/naoproxy/internal/visible"
	"github.com/naoproxy/naoproxy/policy"
)

const (
	fetchTimeout = 5 * time.Second
	orderTimeout = 30 * time.Second
	ownHost      = "naoproxy"
)

// ErrNoControlOnWindows is the answer there to every command that needs the control socket.
var ErrNoControlOnWindows = errors.New("there is no control socket on Windows; use auto_reload and serve --trace")

// Fetch returns the body of one admin route, or an error unless its status is 200.
func Fetch(ctx context.Context, endpoint Endpoint, path string) ([]byte, error) {
	return endpoint.ask(ctx, http.MethodGet, path, fetchTimeout)
}

// An Endpoint is the admin endpoint, or the control socket.
type Endpoint struct {
	Address   policy.Address
	IsControl bool
}

// Order sends a command to the control socket, and waits for the result.
func Order(ctx context.Context, endpoint Endpoint, path string) (outcome Outcome, err error) {
	body, err := endpoint.ask(ctx, http.MethodPost, path, orderTimeout)
	if err == nil {
		err = json.Unmarshal(body, &outcome)
	}
	return outcome, err
}

func (e Endpoint) ask(ctx context.Context, method, path string, timeout time.Duration) ([]byte, error) {
	response, err := e.send(ctx, method, path, timeout)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s at %s answered %s", path, e.Address, visible.Line(response.Status))
	}
	return io.ReadAll(response.Body)
}

// send makes one request. A timeout of zero is none.
func (e Endpoint) send(ctx context.Context, method, path string, timeout time.Duration) (*http.Response, error) {
	if e.IsControl && runtime.GOOS == "windows" {
		return nil, ErrNoControlOnWindows
	}
	address := e.Address
	client := http.Client{Timeout: timeout, Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, string(address.Network), address.Target)
		},
	}}
	request, err := http.NewRequestWithContext(ctx, method, "http://"+ownHost+path, nil)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		if urlErr, ok := errors.AsType[*url.Error](err); ok {
			err = urlErr.Err
		}
		if e.IsControl {
			return nil,
				fmt.Errorf("cannot reach the control socket at %s (it is off unless serve has --control or "+
					"admin.control, and only its owner may use it): %w", address.Target, err)
		}
		return nil,
			fmt.Errorf("cannot reach the admin endpoint at %s (it is off unless serve has --admin or admin.listen): %w",
				address, err)
	}
	return response, nil
}
