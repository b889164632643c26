package cmd

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"os"
	"runtime"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/internal/units"
	"github.com/meshlab-emu/meshlab/node"
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

func nodeCommand(known catalog.Catalog) *cli.Command {
	return &cli.Command{
		Name:      "node",
		Category:  categoryLab,
		Usage:     "run the routing daemon alone, on any Ethernet-like interface",
		UsageText: "meshlab node --protocol dsr --interface wlan0 --address 10.0.0.1/16",
		Description: "Applications reach the mesh through a new interface, mesh0. SIGUSR1 lists the routes.\n" +
			"On Ctrl-C or SIGTERM the daemon puts back all that it changed.",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "protocol", Value: "dsr", Usage: "route with `P`: " + strings.Join(known.Names(), ", ")},
			&cli.StringFlag{Name: "address", Usage: "give this node `ADDRESS/LENGTH` on all its radios; the prefix spans the mesh"},
			&cli.StringSliceFlag{Name: "interface", Usage: "use the interface `NAME` as a radio; may be repeated, up to 16 times"},
			&cli.StringFlag{Name: "profile", Value: "default", Usage: "start from the settings of `NAME`: default, or published for the RFC or paper alone"},
			&cli.StringFlag{Name: "metric", Value: "hops", Usage: "measure routes in `M`: hops or etx, alike on every node"},
			&cli.StringSliceFlag{Name: "set", Usage: "change a setting of the protocol, as `KEY=VALUE`; may be repeated"},
			&cli.StringSliceFlag{Name: "gateway", Usage: "forward between the mesh and the wired `NETWORK`; may be repeated"},
			&cli.StringFlag{Name: "agent", Usage: "make this gateway an agent of Mobile IP, at its wired `ADDRESS`"},
			&cli.StringSliceFlag{Name: "mobile-node", Usage: "be the home agent of a node, as `ADDRESS=KEY`; may be repeated"},
			&cli.StringFlag{Name: "home-agent", Usage: "be a mobile node, whose home agent has the wired `ADDRESS`"},
			&cli.StringFlag{Name: "mobile-key", Usage: "authenticate this mobile node's registrations with `KEY`, which other users can see in ps"},
			&cli.StringFlag{Name: "registration-lifetime", DefaultText: "30s", Usage: "register this mobile node for `TIME` at a time"},
			&cli.StringFlag{Name: "rate", DefaultText: "unknown", Usage: "the radio sends at `RATE`, such as 54Mbit"},
			&cli.StringFlag{Name: "broadcast-rate", DefaultText: "as --rate", Usage: "the radio broadcasts at `RATE`; routing messages slow down to suit it"},
			switchFlag("default-route", "send whatever has no better route into the mesh, for a gateway to take; this goes before an existing default route"),
			switchFlag("prefix-only", "route only the mesh's prefix into mesh0, and not multicast or broadcast"),
			switchFlag("ipv6", "carry IPv6 too; set it on every node that sends or receives IPv6"),
			switchFlag("fresh-network", "skip the silence with which AODV and DSDV avoid loops after a restart, because no node remembers this one"),
			switchFlag("one-way", "expect links that work in one direction only, which DSR can use"),
			switchFlag("static-macs", "use no ARP, because radio i of 10.0.0.7 has the MAC address 02:0i:0a:00:00:07, and so on for every node"),
			switchFlag("link-feedback", "expect the radio to hand unacknowledged frames back, as a lab's does"),
			&cli.IntFlag{Name: "confirm-attempts", Base: 10, DefaultText: "2", Usage: "with --link-feedback, offer a failed frame `N` more times before a link counts as broken"},
			&cli.BoolFlag{Name: "drop-duplicates", DefaultText: "true", Usage: "deliver a packet only once, although it was repeated because its acknowledgement was lost"},
			&cli.BoolFlag{Name: "pace-bursts", DefaultText: "true", Usage: "hand packets that waited for a route to the radio only as it has room, which only a lab's radio tells"},
			&cli.IntFlag{Name: "flood-hop-limit", Base: 10, DefaultText: "64", Usage: "spread broadcast and multicast over at most `N` hops"},
			&cli.Uint64Flag{Name: "seed", Base: 10, DefaultText: "random", Usage: "seed the protocol's random choices with `N`"},
			&cli.IntFlag{Name: "control-fd", Base: 10, DefaultText: "none", Usage: "report to a lab on descriptor `N`, and exit when it closes"},
			&cli.StringFlag{Name: "misbehave", Hidden: true},
		},
		Action: withArgs(runNode),
	}
}

func runNode(c *cli.Context, _ []string) error {
	config, err := nodeConfig(c)
	if err != nil {
		return err
	}
	runtime.GOMAXPROCS(1) // the daemon is one loop, and spare threads only spin
	if config.ControlFD != 0 && os.Getenv("MESHLAB_NODE") != "" {
		// All that it changes ends with the lab's namespace, and catching signals takes three threads.
		return node.Run(c.Context, config)
	}
	ctx, stop := interruptible(c)
	defer stop()
	return node.Run(ctx, config)
}

func nodeConfig(c *cli.Context) (config node.Config, err error) {
	config = node.Config{
		Interfaces: c.StringSlice("interface"), DefaultRoute: c.Bool("default-route"), LinkFeedback: c.Bool("link-feedback"),
		OneWay: c.Bool("one-way"), StaticMACs: c.Bool("static-macs"), FreshNetwork: c.Bool("fresh-network"),
		Seed: c.Uint64("seed"), ControlFD: c.Int("control-fd"), IPv6: c.Bool("ipv6"), PrefixOnly: c.Bool("prefix-only"), Log: c.App.ErrWriter,
	}
	if !c.IsSet("seed") {
		config.Seed = rand.Uint64()
	}
	for _, name := range []string{"interface", "address"} {
		if !c.IsSet(name) {
			return config, problem.Inputf("--%s is missing; use `%s`", name, c.Command.UsageText)
		}
	}
	if config.Address, err = netip.ParsePrefix(c.String("address")); err != nil {
		return config, problem.Inputf("--address cannot be %q: give it with the mesh's prefix length, such as 10.0.0.1/16", c.String("address"))
	}
	for _, text := range c.StringSlice("gateway") {
		network, err := netip.ParsePrefix(text)
		if err != nil {
			return config, problem.Inputf("--gateway cannot be %q: give the wired network, such as 192.168.1.0/24", text)
		}
		config.Wired = append(config.Wired, network.Masked())
	}
	if config.MobileIP, err = mobileFlags(c); err != nil {
		return config, err
	}
	if config.Rate, err = rateFlag(c, "rate", 0); err != nil {
		return config, err
	}
	if config.BroadcastRate, err = rateFlag(c, "broadcast-rate", config.Rate); err != nil {
		return config, err
	}
	if config.Routing, err = nodeRouting(c); err != nil {
		return config, err
	}
	config.Routing.Misbehaviour, err = misbehaviourFlag(c, config)
	return config, err
}

// misbehaviourFlag reads what a lab tells its own daemons. It is not for people, or for real networks.
func misbehaviourFlag(c *cli.Context, config node.Config) (m catalog.Misbehaviour, err error) {
	if !c.IsSet("misbehave") {
		return m, nil
	}
	m.Seed = config.Seed
	if _, err := fmt.Sscan(c.String("misbehave"), &m.Model, &m.Share, &m.Start, &m.Stop); err != nil || config.ControlFD == 0 {
		return m, problem.Inputf("only a lab's nodes can misbehave: leave --misbehave out, and set misbehave in a scenario's [[nodes]]")
	}
	return m, nil
}

func rateFlag(c *cli.Context, name string, otherwise float64) (float64, error) {
	if !c.IsSet(name) {
		return otherwise, nil
	}
	rate, err := units.Rate(c.String(name))
	if err != nil {
		return 0, problem.Inputf("--%s: %w", name, err)
	}
	return rate, nil
}

func nodeRouting(c *cli.Context) (catalog.Choice, error) {
	name, known := c.String("protocol"), catalogOf(c.App)
	choice, ok := known.Choose(name)
	if !ok {
		return choice, problem.Inputf("there is no protocol %q: use one of %s", name, strings.Join(known.Names(), ", "))
	}
	choice, err := withProfileAndMetric(c, choice)
	if err != nil {
		return choice, err
	}
	if c.IsSet("confirm-attempts") {
		choice.ConfirmAttempts = c.Int("confirm-attempts")
	}
	if c.IsSet("drop-duplicates") {
		choice.DropDuplicates = c.Bool("drop-duplicates")
	}
	if c.IsSet("pace-bursts") {
		choice.PaceBursts = c.Bool("pace-bursts")
	}
	if c.IsSet("flood-hop-limit") {
		choice.FloodHopLimit = c.Int("flood-hop-limit")
	}
	for _, setting := range c.StringSlice("set") {
		key, value, ok := strings.Cut(setting, "=")
		if !ok {
			return choice, problem.Inputf("--set cannot be %q: give KEY=VALUE", setting)
		}
		// A scenario's spelling of the key works too.
		if err := catalog.Set(choice.Settings, strings.TrimPrefix(key, "routing."+name+"."), value); err != nil {
			return choice, problem.Inputf("--set for %s: %w", name, err)
		}
	}
	return choice, nil
}

func withProfileAndMetric(c *cli.Context, choice catalog.Choice) (catalog.Choice, error) {
	profile, err := document.Choose(c.String("profile"), []string{"default", "published"})
	if err != nil {
		return choice, problem.Inputf("--profile: %w", err)
	}
	metric, err := document.Choose(c.String("metric"), []string{"hops", "etx"})
	if err != nil {
		return choice, problem.Inputf("--metric: %w", err)
	}
	choice = choice.WithProfile(catalog.Profile(profile))
	if choice.Metric = protocols.Metric(metric); choice.Metric != protocols.Hops && !choice.Settings.Traits().WeighsLinks {
		return choice, problem.Inputf("%s does not weigh links: leave --metric out, or choose another protocol", choice.Protocol.Name)
	}
	return choice, nil
}
