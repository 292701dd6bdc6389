// Package proxy formats Telnet sessions under a policy.
//
// [Relay] runs one session between two connections that a program already has:
//
//	result, err := proxy.Relay(ctx, client, host, nil)
//
// A [Server] serves routes. It accepts clients, dials their hosts, and relays each session:
//
//	server := proxy.NewServer(proxy.Options{})
//	err := server.Apply([]*policy.Route{{
//		Listen:   policy.Address{Target: "127.0.0.1:2323"},
//		Upstream: policy.Address{Target: "192.0.2.10:23"},
//	}})
//	if err != nil {
//		return err
//	}
//	defer server.Shutdown(ctx)
package proxy
