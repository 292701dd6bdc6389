package negotiate_test

import (
	"fmt"
	"log"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy/negotiate"
)

// The proxy expands tabs until the client agrees to NAOHTD, which leaves them to it.
func Example() {
	p, err := policy.Load(policy.DefaultPreset)
	if err != nil {
		log.Fatal(err)
	}
	n := negotiate.New(p)
	show := func(messages []negotiate.Message) {
		for _, message := range messages {
			fmt.Printf("to the %s: %s\n", message.To, message)
		}
		tabs := n.Outcome(policy.ToClient, codec.NAOHTD, n.SenderValue(policy.ToClient, codec.NAOHTD))
		fmt.Println("tabs are handled by the", tabs.Handler.Name(policy.ToClient))
	}
	show(n.Open())
	show(n.Verb(policy.Client, codec.WILL, codec.NAOHTD))
	messages, err := n.Value(policy.Client, codec.DR, codec.NAOHTD, codec.Value{Kind: codec.Self})
	if err != nil {
		log.Fatal(err)
	}
	show(messages)
	// Output:
	// tabs are handled by the proxy
	// to the client: DO NAOHTD
	// to the host: WILL NAOHTD
	// tabs are handled by the client
	// to the client: SB NAOHTD DS 255 (keep)
	// tabs are handled by the client
}
