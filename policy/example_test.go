package policy_test

import (
	"fmt"
	"log"

	"github.com/naoproxy/naoproxy/codec"
	"github.com/naoproxy/naoproxy/policy"
)

func Example() {
	// The settings are written as for the --set flag.
	p, err := policy.LoadWith("default", "line_width=72")
	if err != nil {
		log.Fatal(err)
	}
	toClient := &p.Outputs[policy.ToClient]
	fmt.Println("width:", toClient.Setting(codec.NAOL).Value.N)
	fmt.Println("repairs bare LFs:", toClient.RepairLF)
	// Output:
	// width: 72
	// repairs bare LFs: true
}

func ExampleParse() {
	_, err := policy.Parse("printer.yaml", []byte("to_client:\n  line_widht: 72\n"))
	fmt.Println(err)
	// Output: printer.yaml:2:3: unknown key "line_widht"; did you mean "line_width"?
}
