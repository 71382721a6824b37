package main

import (
	"cmp"
	"fmt"
	"math"
	"runtime/debug"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/stepmesh/stepmesh/cmd/stepmesh/internal/terminal"
	"github.com/stepmesh/stepmesh/internal/fault"
	"github.com/stepmesh/stepmesh/node"
)

func init() { register(groupMesh, serveCommand) }

func serveCommand(a *app) *cobra.Command {
	var options node.ServeOptions
	var memoryFlag string
	command := &cobra.Command{
		Use:   "serve",
		Short: "Run the node: answer partners, and serve the console and the HTTP API",
		Long: `Run the node until it is interrupted. The founder's node hosts the mesh's broker, unless --broker names one.
Other commands keep working on the same directory.`,
		Example: "  stepmesh serve --broker-listen 0.0.0.0:4222 --advertise tls://mesh.example.com:4222",
		Args:    cobra.NoArgs,
		RunE: func(*cobra.Command, []string) error {
			if err := limitMemory(memoryFlag); err != nil {
				return err
			}
			dir, err := a.dir()
			if err != nil {
				return err
			}
			stop, err := startMetrics(a.ctx, a.stderr, &options)
			if err != nil {
				return err
			}
			defer stop()
			options.Ready = func(serving node.Serving) {
				if !terminal.Is(a.stdout) { // it may be a service's log
					serving.SignIn = ""
				}
				if err := printResult(a, serving, a.printServing); err != nil {
					fmt.Fprintln(a.stderr, "stepmesh:", err)
				}
			}
			return node.Serve(a.ctx, dir, options)
		},
	}
	command.Flags().StringVar(&options.HTTP, "http", "", "the `ADDR` of the console and the HTTP API (default: loopback)")
	command.Flags().StringVar(&options.BrokerListen, "broker-listen", "",
		"the `ADDR` of the broker that the founder hosts (default: loopback)")
	command.Flags().StringVar(&options.BrokerWebSocket, "broker-websocket", "",
		"the `ADDR` at which that broker also takes WebSocket over TLS, such as 0.0.0.0:443; off ends that")
	command.Flags().StringVar(&options.Advertise, "advertise", "", "the `URL` at which partners reach that broker")
	command.Flags().StringSliceVar(&options.HTTPHosts, "http-host", nil, "a host `NAME` under which the console may be reached")
	command.Flags().StringVar(&options.HTTPCertificate, "http-cert", "", "a TLS certificate `FILE`, to serve HTTPS")
	command.Flags().StringVar(&options.HTTPKey, "http-key", "", "the key `FILE` of that certificate")
	command.Flags().StringVar(&memoryFlag, "memory", "",
		"the `SIZE` that the node's memory stays within, such as 4GiB (default: 90% of the machine's or the container's)")
	addBrokerFlags(command, &options.Broker)
	return command
}

// limitMemory sets Go's memory limit, from which the node takes its budget.
func limitMemory(size string) error {
	const least = 256 << 20
	if size == "" {
		return nil
	}
	bytes, err := humanize.ParseBytes(size)
	if err != nil || bytes < least || bytes >= math.MaxInt64 {
		return fault.Usage.Errorf("--memory takes a size of at least 256MiB, such as 4GiB, and not %q", size)
	}
	debug.SetMemoryLimit(int64(bytes))
	return nil
}

func (a *app) printServing(serving node.Serving) {
	a.printf("Serving.\n  http     %s\n  broker   %s", serving.HTTP,
		cmp.Or(serving.Broker, "none yet: run 'stepmesh init' or 'stepmesh join'"))
	if serving.BrokerWebSocket != "" {
		a.printf("           %s", serving.BrokerWebSocket)
	}
	a.printf("  sign in  %s", cmp.Or(serving.SignIn, "with a token from 'stepmesh token create NAME --role admin'"))
}
