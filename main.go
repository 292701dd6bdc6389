// Naoproxy is a transparent Telnet proxy that normalizes output formatting.
package main

import (
	"os"

	"github.com/naoproxy/naoproxy/cmd"
)

func main() { os.Exit(cmd.Run(os.Args[1:])) }
