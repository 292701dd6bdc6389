package cmd

import (
	"fmt"
	"math"
	"net"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/naoproxy/naoproxy/policy"
)

func addInstanceFlag(command *cobra.Command) {
	command.Flags().String("instance", "",
		"add this `NUMBER` to the ports of admin and of routes with intercept, so that two gateways can overlap")
}

// moveToInstance shifts the ports of a config as --instance says.
func moveToInstance(command *cobra.Command, config *policy.Config) error {
	text, source := setting(command, "instance")
	if text == "" {
		return nil
	}
	offset, err := strconv.ParseUint(text, 10, 8)
	if err != nil {
		return fmt.Errorf("%s must be a small number, such as 0 or 1", source)
	}
	addresses := []*policy.Address{&config.Admin}
	for _, route := range config.Routes {
		if route.Intercept != nil {
			addresses = append(addresses, &route.Listen)
		}
	}
	for _, address := range addresses {
		host, port, _ := net.SplitHostPort(address.Target)
		number, _ := strconv.ParseUint(port, 10, 16)
		if address.Network != policy.TCP || number == 0 {
			continue
		}
		if number+offset > math.MaxUint16 {
			return fmt.Errorf("%s takes %s past the last port", source, address)
		}
		address.Target = net.JoinHostPort(host, strconv.FormatUint(number+offset, 10))
	}
	return nil
}
