package cmd

import (
	"reflect"
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/node"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

func TestAPlainNodeLineMeansWhatTheLibraryWouldRead(t *testing.T) {
	const start = "meshlab node --seed 010 --address 10.0.0.1/16 --interface a "
	read := func(c *cli.Context) node.Config {
		config, err := nodeConfig(c)
		if err != nil {
			t.Fatal(err)
		}
		config.Log, config.Routing.Protocol = nil, catalog.Choice{}.Protocol // Functions cannot be compared.
		return config
	}
	for _, rest := range []string{
		"", "--interface=b -ipv6 --gateway 192.168.1.0/24 --agent 192.168.1.1 --mobile-node 10.0.0.2=key",
		"--protocol aodv --set hello_interval=3s --set local_repair=false --pace-bursts=false --rate 11000000.000000bit --control-fd 3",
	} {
		line := strings.Fields(start + rest)
		var want node.Config
		app := newApp(catalog.Catalog{})
		app.Command("node").Action = func(c *cli.Context) error {
			want = read(c)
			return nil
		}
		if err := app.Run(flagsFirst(app, line)); err != nil {
			t.Fatal(err)
		}
		if got := read(plainNodeLine(catalog.Catalog{}, line)); !reflect.DeepEqual(got, want) {
			t.Errorf("%s:\n got %+v\nwant %+v", rest, got, want)
		}
	}
	for _, rest := range []string{"--help", "--unknown", "extra", "--rate", "--mobile-node 10.0.0.2=a,b"} {
		if plainNodeLine(catalog.Catalog{}, strings.Fields(start+rest)) != nil {
			t.Errorf("%s was not left to the library", rest)
		}
	}
}
