package admin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/naoproxy/naoproxy/policy"
)

const (
	fetchTimeout = 5 * time.Second
	ownHost      = "naoproxy"
)

// Fetch returns the body of one admin route, or an error unless its status is 200.
func Fetch(ctx context.Context, address policy.Address, path string) ([]byte, error) {
	client := http.Client{Timeout: fetchTimeout, Transport: &http.Transport{
		DisableKeepAlives: true,
		DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, string(address.Network), address.Target)
		},
	}}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+ownHost+path, nil)
	if err != nil {
		return nil, err
	}
	response, err := client.Do(request)
	if err != nil {
		if urlErr, ok := errors.AsType[*url.Error](err); ok {
			err = urlErr.Err
		}
		return nil, fmt.Errorf("cannot reach the admin endpoint at %s (it is off unless serve has --admin or admin.listen): %w", address, err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("%s at %s answered %d %s", path, address, response.StatusCode, http.StatusText(response.StatusCode))
	}
	return io.ReadAll(response.Body)
}
