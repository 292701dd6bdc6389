// Naoproxy is a transparent Telnet proxy that normalizes output formatting.
package main

import (
	"os"

	"github.com/naoproxy/naoproxy/internal/cli"
)

func main() { os.Exit(cli.Run(os.Args[1:])) }
