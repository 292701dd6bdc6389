package proxy_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"

	"github.com/naoproxy/naoproxy/policy"
	"github.com/naoproxy/naoproxy/proxy"
)

func ExampleRelay() {
	terminal, client := net.Pipe()
	host, computer := net.Pipe()
	go func() {
		fmt.Fprint(computer, "JOB\tDONE\n")
		computer.Close()
	}()
	screen := make(chan []byte)
	go func() {
		shown, _ := io.ReadAll(terminal)
		screen <- shown
	}()

	result, err := proxy.Relay(context.Background(), client, host, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%q\n", <-screen)
	fmt.Println(result.Reason, result.Changed)
	// Output:
	// "JOB     DONE\r\n"
	// host closed map[bare_lf:1 horizontal_tab:1]
}

func ExampleServer() {
	host, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	go func() {
		defer host.Close()
		if conn, err := host.Accept(); err == nil {
			fmt.Fprint(conn, "JOB\tDONE\n")
			conn.Close()
		}
	}()

	config, err := policy.LoadConfig("",
		policy.Override{Key: "routes.listen", Values: []string{"127.0.0.1:0"}},
		policy.Override{Key: "routes.upstream", Values: []string{host.Addr().String()}},
	)
	if err != nil {
		log.Fatal(err)
	}
	server := proxy.NewServer(proxy.Options{})
	if err := server.Apply(config.Routes); err != nil {
		log.Fatal(err)
	}

	client, err := net.Dial("tcp", server.Addrs()[0].String())
	if err != nil {
		log.Fatal(err)
	}
	screen, err := io.ReadAll(client)
	fmt.Printf("%q %v\n", screen, err)
	client.Close()
	fmt.Println(server.Shutdown(context.Background()))
	// Output:
	// "JOB     DONE\r\n" <nil>
	// <nil>
}
