package topologies

import (
	"net/netip"
	"slices"
	"strconv"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/linkshaper"
	"github.com/meshlab-emu/meshlab/protocols/catalog"
)

// group is one [[nodes]] table.
type group struct {
	table     *document.Value
	name      string
	count     int
	field     field
	placement placement
	mobility  mobilityTable
	file      fileKeys
	offline   []int // among its nodes, by its graph
	channels  []int
	power     linkshaper.Power
	battery   float64
	command   string
	programs  []string
	light     bool
	remote    bool
	private   []string
	files     []NodeFile
	wired     gateway
	mobile    mobileTable

	routing      *ownRouting
	misbehaviour catalog.Misbehaviour
	// Its nodes have the indexes from first up to end.
	first, end int
}

func (l *loader) groupType() document.Type {
	g := &group{count: 1, channels: []int{0}}
	g.field.most = linkshaper.Point{X: l.Area[0], Y: l.Area[1]}
	radio := func(to *int) document.Type { return document.Single(to, l.channel, "string") }
	keys := slices.Concat(document.Keys{
		key("count", whole(&g.count, 1, maxNodes),
			"How many nodes the group has. It is required with grid, line and ring. With trace it takes the file's first nodes. Default 1, or as many as the trace or graph has."),
		key("name", checkedText(&g.name, checkName), `The node's name. For several nodes, "car" gives car1, car2 and so on. Default n1, n2 and so on.`),
		key("area", l.fieldType(&g.field),
			"The group's own field for placement and movement, by two opposite corners: [[x, y], [x, y]]. Default: the scenario's area."),
	}, g.placement.keys(l.place), g.file.keys(), document.Keys{
		key("mobility", g.mobility.keys(l).Type(), "A table that says how the nodes move. Default: they stand still."),
		key("radios", document.Several(&g.channels, radio).Counted(1, maxRadios, `a list of radios, such as ["radio", "long"]`),
			`The names of the radios that each node has, such as ["radio", "long"]. Default ["radio"].`),
	}, powerKeys(&g.power), document.Keys{
		key("battery", positive(&g.battery, joules), `The energy of each node, such as "100J" or "2Wh". It goes off when that is used up. Default: no limit.`),
		key("routing", l.groupRoutingType(), "The group's own routing settings. It takes the keys of [routing], and inherits those that it leaves out."),
		key("misbehave", l.misbehaveType(&g.misbehaviour), "Makes the nodes drop what they should relay."),
		key("command", document.Text(&g.command), "A shell command that runs another routing daemon in place of meshlab's, in a live lab."),
		key("programs", document.Several(&g.programs, document.Text), "Commands that start with each node, in a live lab."),
		key("light", boolean(&g.light), "In a live lab the router runs inside the lab's process, and the node has no namespace until it needs one. Default false."),
		key("remote", boolean(&g.remote), "In a live lab, another machine joins as each of these nodes, which is off until then. Default false."),
		key("private", l.privateType(&g.private), `Folders that each node has to itself, empty at first, such as ["/tmp"].`),
		key("files", l.filesType(&g.files), "Files of which each node has its own copy: the path in the node, and the file to copy or its { text }."),
		key("wired", g.wired.keys().Type(), "Makes a single node the gateway to a wired network."),
		key("mobile_ip", g.mobile.keys().Type(), "Makes these nodes mobile nodes of Mobile IP."),
	})
	return keys.Type().Then(func(table *document.Value) (err error) {
		g.table, g.first, l.groups = table, len(l.Nodes), append(l.groups, g)
		if g.routing, err = l.chooseGroupRouting(g); err != nil {
			return err
		}
		if err := l.checkPower(g); err != nil {
			return err
		}
		if err := l.addGroup(g); err != nil {
			return err
		}
		return l.checkMisbehaviour(g)
	})
}

func (l *loader) addGroup(g *group) error {
	for i, channel := range g.channels {
		if slices.Index(g.channels, channel) < i {
			return g.table.At("radios").Errorf("%q is listed twice; a node has one radio of each kind", l.Channels[channel].Name)
		}
	}
	motions, err := l.groupMotions(g)
	if err != nil {
		return err
	}
	for i, m := range motions {
		name := "n" + strconv.Itoa(g.first+i+1)
		switch {
		case g.name != "" && len(motions) == 1:
			name = g.name
		case g.name != "":
			name = g.name + strconv.Itoa(i+1)
		}
		if err := l.addNode(g, name, m); err != nil {
			return err
		}
	}
	for _, node := range g.offline {
		l.addPower(g.table.Get("graph"), 0, g.first+node, false)
	}
	if g.end = len(l.Nodes); !g.table.Has("wired") {
		return nil
	}
	if len(motions) > 1 {
		return g.table.At("wired").Errorf("a gateway is a single node; give it a [[nodes]] table of its own")
	}
	g.wired.node, g.wired.table = g.first, g.table.Get("wired")
	l.gateways = append(l.gateways, g.wired)
	return nil
}

// groupMotions returns a motion for each node of the group, from whichever source it names.
func (l *loader) groupMotions(g *group) ([]motion, error) {
	source, err := chooseOne(g.table, "at", "grid", "line", "ring", "trace", "graph")
	if err != nil {
		return nil, err
	}
	if source == "graph" || source == "trace" {
		if err := g.table.Forbid("with a "+source, "area"); err != nil {
			return nil, err
		}
	}
	if err := forbidFileKeys(g.table, source); err != nil {
		return nil, err
	}
	if source == "graph" {
		return l.readGraph(g)
	}
	if source == "trace" {
		return l.readTrace(g)
	}
	return l.placeGroup(g, source)
}

func (l *loader) addNode(g *group, name string, m motion) error {
	index := len(l.Nodes)
	address := l.Network().Addr().As4()
	address[2], address[3] = byte((index+1)>>8), byte(index+1)
	node := Node{Name: name, Address: netip.AddrFrom4(address), Channels: g.channels, Command: g.command, Label: m.label, Battery: g.battery}
	node.Private, node.Files = g.private, g.files
	node.Area, node.Power = g.field.corners(), g.power
	if node.Misbehaviour = g.misbehaviour; g.routing != nil {
		l.ownRouting[index] = g.routing
	}
	if err := l.addEndpoint(g.table.At("name"), Endpoint{Name: name, Address: node.Address, Node: index}); err != nil {
		return err
	}
	m.group = len(l.groups) - 1
	l.Nodes, l.motions = append(l.Nodes, node), append(l.motions, m)
	if len(l.Programs)+len(g.programs) > maxPrograms {
		return g.table.At("programs").Errorf("this makes more than the limit of %d programs; use fewer", maxPrograms)
	}
	for _, run := range g.programs {
		l.Programs = append(l.Programs, Program{On: index, Run: run})
	}
	return nil
}

// finishNodes adds the wired hosts, which come after every node.
func (l *loader) finishNodes(list *document.Value) error {
	if len(l.Nodes) == 0 {
		return list.Errorf("%w", errNoNodes)
	}
	l.findRangeSpans()
	if err := l.finishTraces(); err != nil {
		return err
	}
	if err := l.addWiredNetworks(); err != nil {
		return err
	}
	for _, g := range l.groups {
		if err := l.addMobileNodes(g); err != nil {
			return err
		}
		if err := l.makeRemote(g); err != nil {
			return err
		}
		l.makeLight(g)
	}
	return l.checkMix()
}
