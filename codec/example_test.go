package codec_test

import (
	"fmt"

	"github.com/naoproxy/naoproxy/codec"
)

func ExampleDecoder() {
	wire := codec.AppendNegotiation([]byte("login: "), codec.DO, codec.NAOHTD)

	var decoder codec.Decoder
	for len(wire) > 0 {
		event, n := decoder.Next(wire)
		wire = wire[n:]
		switch event.Kind {
		case codec.Data:
			fmt.Printf("%q\n", event.Data)
		case codec.Negotiation:
			fmt.Println(event.Command, event.Option)
		}
	}
	// Output:
	// "login: "
	// DO NAOHTD
}
