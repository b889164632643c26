package topologies

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/internal/units"
	"github.com/meshlab-emu/meshlab/linkshaper"
)

// channelKeys declares [radio]. Bounds that are not checked here are Channel.Validate's.
func channelKeys(c *linkshaper.Channel) document.Keys {
	mac := document.OneOf(&c.MAC, "ideal", "802.11b", "802.11g", "802.11a", "802.11p", "802.11n").Then(func(*document.Value) error {
		name := c.Name
		*c = linkshaper.DefaultChannel(c.MAC)
		c.Name = name
		return nil
	})
	reception := document.OneOf(&c.Reception, "threshold", "sinr").Then(func(*document.Value) error {
		c.SetReception(c.Reception)
		return nil
	})
	retries := orWord("unlimited", linkshaper.UnlimitedRetries, between(units.Whole, 0, 255))
	rts := orWord("off", linkshaper.NoRTS, between(units.Bytes, 0, math.MaxInt32))
	return document.Keys{
		key("mac", mac, `How radios share the channel. On the "ideal" radio they never get in each other's way. Default "ideal".`), // first: it sets the defaults
		key("reception", reception,
			`What decides that an 802.11 frame arrives: a "threshold" of power, or "sinr", the ratio of its signal to interference and noise. Default "sinr" for 802.11a, p and n, otherwise "threshold".`), // it sets defaults too
		key("range", length(&c.Range), "How far a frame is heard, in metres, height included. Default 250."),
		key("rate", channelRate(c),
			`The bit rate. The ideal radio takes any, or "unlimited". 802.11 takes one of its standard's, or "auto" to adapt to each neighbour. Default "11Mbit"; "54Mbit" for 802.11g; "auto" for 802.11a, p and n.`),
		key("loss", share(&c.Loss), "The chance that one listener loses one attempt at a frame, under every mac. Default 0.05."),
		key("burst", duration(&c.Burst), "Gathers each link's loss into outages of this mean length. With 0, losses are independent. Default 0."),
		key("retries", quantity(&c.Retries, retries),
			`How often a unicast frame is tried again. 802.11 also takes "unlimited". Default 2, or the standard's limits for 802.11.`),
		key("link_acks", boolean(&c.LinkAcks),
			"With false, there are no acknowledgements, RTS or retries, and a sender never learns of a failure. One-way links need that. Default true."),
		key("one_way_links", oneWayLinksType(c),
			"With false, routers may take links for two-way although link_acks is false. Default: the opposite of link_acks."),
		key("delay", duration(&c.Delay), "A delay that is added after a frame's time on the air. It does not hold up the next frame. Default 0."),
		key("jitter", duration(&c.Jitter), "A further delay, drawn evenly from 0 to this. It can reorder frames. Default 0."),
		key("queue", whole(&c.Queue, 0, 1_000_000), "How many frames may wait behind the one being sent. Default 50."),
		key("propagation", document.OneOf(&c.Propagation, "disc", "two-ray", "log-distance"),
			`How a signal weakens with distance. Default "disc"; "log-distance" for 802.11a, p and n.`),
		key("carrier_sense", length(&c.CarrierSense),
			"How far a frame keeps an 802.11 channel busy, in metres. Default: as the propagation and the thresholds give."),
		key("tx_power_dbm", quantity(&c.TxPowerDBm, units.DBm), "The power that a radio sends, in dBm. Default 24.5; 16 for 802.11a, p and n."),
		key("rx_threshold_dbm", quantity(&c.RxThresholdDBm, units.DBm), "The least power that a radio can hear, in dBm. Default -64.37; -101 under sinr."),
		key("sense_threshold_dbm", quantity(&c.SenseThresholdDBm, units.DBm),
			"The least power that keeps the channel busy, in dBm. All that is heard is sensed too. With a range and without sinr, only its distance from rx_threshold_dbm matters. Default -78.07; -82 under sinr."),
		key("noise_figure_db", quantity(&c.NoiseFigureDB, units.Decibels), "The decibels that a receiver adds to the thermal noise, under sinr. Default 7."),
		key("frequency", quantity(&c.Frequency, units.Hertz), `The carrier frequency, which the path loss depends on. Default "914MHz"; "5.18GHz" for 802.11a and n, and "5.86GHz" for p.`),
		key("antenna_height", length(&c.AntennaHeight), "The height of every antenna in metres, for two-ray. Default 1.5."),
		key("exponent", number(&c.Exponent), "The power of the distance by which a signal weakens, for log-distance. Default 3."),
		key("shadowing_db", quantity(&c.ShadowingDB, units.Decibels), "The standard deviation of a normal fade in decibels, for log-distance. Default 0."),
		key("shadowing_time", duration(&c.ShadowingTime),
			"How long a shadowing fade lasts, alike in both directions. With 0 it is drawn for each frame and listener. Default 0."),
		key("nakagami_m", number(&c.NakagamiM),
			"The shape of Nakagami fading, from 0.5, under any propagation. 1 is Rayleigh fading, and more is milder. Default 0, for none."),
		key("nakagami_time", duration(&c.NakagamiTime),
			"How long a Nakagami fade lasts, alike in both directions. With 0 it is drawn for each frame and listener. Default 0."),
		key("aggregation", boolean(&c.Aggregation), "With true, 802.11n sends several frames to a neighbour at once. Default true."),
		key("rts_threshold", quantity(&c.RTSThreshold, rts),
			`802.11 sends RTS and CTS before a unicast frame above this size, its headers included (36 bytes; 38 for 802.11n). With 0 it always does. Default "off".`),
		key("slot", duration(&c.Slot),
			`The unit of 802.11's backoff. 802.11g has the long slot of ad hoc mode, and may use "9us" under an access point. Default "20us"; "9us" for 802.11a and n; "13us" for p.`),
		key("basic_rate", rate(&c.BasicRate),
			"The rate of 802.11's broadcasts, RTS and CTS. If set, it is also that of ACKs, which otherwise take the highest basic rate not above their frame's. Default: the standard's lowest rate."),
		key("capture_db", quantity(&c.CaptureDB, orWord("off", linkshaper.NoCapture, units.Decibels)),
			`How much stronger an 802.11 frame must be to survive a later one, or under sinr to displace an earlier one; or "off". Default 10.`),
	}
}

// channelRate is a rate, or "auto", which adapts up to the highest that the MAC has.
func channelRate(c *linkshaper.Channel) document.Type {
	const auto linkshaper.Rate = -1
	return quantity(&c.Rate, orWord("auto", auto, parseRate)).Then(func(*document.Value) error {
		if c.AutoRate = c.Rate == auto; c.AutoRate {
			c.Rate = c.MAC.TopRate()
		}
		return nil
	})
}

func oneWayLinksType(c *linkshaper.Channel) document.Type {
	var oneWay bool
	return boolean(&oneWay).Then(func(v *document.Value) error {
		if oneWay && c.LinkAcks {
			return v.Errorf("a one-way link cannot carry acknowledgements; add link_acks = false, or remove this")
		}
		c.TwoWay = !oneWay
		return nil
	})
}

func givesPower(table *document.Value, c *linkshaper.Channel) bool {
	return table.Has("tx_power_dbm") || table.Has("rx_threshold_dbm") || table.Has("noise_figure_db") && c.Reception == linkshaper.SINR
}

func channelType(c *linkshaper.Channel) document.Type {
	return channelKeys(c).Type().Then(func(table *document.Value) error {
		if givesPower(table, c) && !table.Has("range") {
			c.Range = 0 // it follows from the powers
		}
		return locateSettingError(table, c.Validate())
	})
}

func (l *loader) radiosType() document.Type {
	decode := func(radios *document.Value) error {
		if radios.Kind != document.Table {
			return radios.Errorf("head each further radio [radios.NAME]")
		}
		byName := func(a, b *document.Value) int { return strings.Compare(a.Name, b.Name) }
		for _, table := range slices.SortedFunc(slices.Values(radios.Items), byName) {
			if err := l.addChannel(table); err != nil {
				return err
			}
		}
		return nil
	}
	return document.Type{Decode: decode, Schema: func() document.Schema {
		return document.Schema{"type": "object", "additionalProperties": channelKeys(new(linkshaper.Channel)).Schema()}
	}}
}

func (l *loader) addChannel(table *document.Value) error {
	switch err := checkName(table.Name); {
	case table.Kind != document.Table:
		return table.Errorf("the main radio's keys go under [radio], and a further radio's under [radios.NAME]")
	case err != nil:
		return table.Errorf("%w", err)
	case table.Name == l.Channels[0].Name:
		return table.Errorf("this is the name of the main radio; put its keys under [radio]")
	case len(l.Channels) == maxRadios:
		return table.Errorf("this makes more than the limit of %d radios; use fewer", maxRadios)
	}
	c := linkshaper.DefaultChannel(linkshaper.Ideal)
	c.Name = table.Name
	err := channelType(&c).Decode(table)
	l.Channels = append(l.Channels, c)
	return err
}

func (s *Scenario) channel(name string) (int, error) {
	var names []string
	for i, c := range s.Channels {
		if strings.EqualFold(c.Name, name) {
			return i, nil
		}
		names = append(names, c.Name)
	}
	return 0, fmt.Errorf("there is no radio %q; add a [radios.NAME] table for it, or use one of %s",
		text.Clip(name), strings.Join(names, ", "))
}

// Retune works out what a Set action does to the channels as they are now: which one changes, and
// what it becomes.
func (s *Scenario) Retune(current []linkshaper.Channel, a Action) (index int, c linkshaper.Channel, err error) {
	parts := strings.Split(strings.ToLower(a.Key), ".")
	switch {
	case len(parts) == 3 && parts[0] == "radios":
		if index, err = s.channel(parts[1]); err != nil {
			return 0, c, err
		}
	case len(parts) == 1 && channelKeys(&c).Has(parts[0]):
		return 0, c, fmt.Errorf("%s is a key of the radio; write radio.%[1]s=%s", parts[0], text.Clip(a.Value))
	case len(parts) != 2 || parts[0] != "radio":
		return 0, c, fmt.Errorf("%s cannot change during a run; only a radio's keys can, as in radio.loss=0.2", text.Clip(a.Key))
	}
	table := document.OneKey(parts[len(parts)-1], a.Value, "set "+a.Key+"="+text.Clip(a.Value))
	c = current[index]
	switch {
	case table.Has("mac"):
		return 0, c, table.Errorf("the MAC cannot change during a run; change it in the scenario and start again")
	case table.Has("reception"):
		return 0, c, table.Errorf("the reception cannot change during a run; change it in the scenario and start again")
	case table.Has("link_acks") || table.Has("one_way_links"):
		return 0, c, table.Errorf("%s cannot change during a run, since routers choose how to sense links when they start; change it in the scenario", parts[len(parts)-1])
	case givesPower(table, &c) && c.Range > 0:
		return 0, c, table.Errorf("this radio's reach is given by its range; set that instead")
	}
	err = channelType(&c).Decode(table)
	return index, c, err
}

func (l *loader) linkType() document.Type {
	var link linkshaper.Link
	var oneWay bool
	keys := document.Keys{
		key("from", l.nodeType(&link.From), "The node at one end."),
		key("to", l.nodeType(&link.To), "The node at the other end."),
		key("one_way", boolean(&oneWay), "With true, the entry applies only to frames that the first node sends to the second. Default false."),
		key("always", boolean(&link.Always), "With true, the link exists at any distance. Default false, or true for a node of a graph."),
	}
	return append(keys, linkSettingKeys(&link)...).Type().Then(func(table *document.Value) error {
		if err := l.checkLink(table, link); err != nil {
			return err
		}
		if !table.Has("always") {
			link.Always = l.motions[link.From].unplaced || l.motions[link.To].unplaced
		}
		if link == (linkshaper.Link{From: link.From, To: link.To}) {
			l.warn(table, "this changes nothing; to link the two at any distance, add always = true")
		}
		l.links, l.linkTables = append(l.links, link), append(l.linkTables, linkEntry{link, oneWay, table})
		if !oneWay {
			link.From, link.To = link.To, link.From
			l.links = append(l.links, link)
		}
		return nil
	})
}

// linkSettingKeys declares what both [[links]] and the action "link" can set.
func linkSettingKeys(link *linkshaper.Link) document.Keys {
	return document.Keys{
		key("loss", optional(&link.Loss, share), "The chance of losing an attempt on this link; 1 removes the link. Default: the radio's."),
		key("burst", optional(&link.Burst, duration), "The mean length of an outage on this link. Default: the radio's."),
		key("delay", optional(&link.Delay, duration), "The delay that this link adds to each frame. Default: the radio's."),
		key("jitter", optional(&link.Jitter, duration), "The most that this link adds to the delay at random. Default: the radio's."),
		key("rate", optional(&link.Rate, rate), "The rate of unicast frames on this link. Default: the radio's."),
	}
}

func (l *loader) checkLink(table *document.Value, link linkshaper.Link) error {
	if err := table.Require("from", "to"); err != nil {
		return err
	}
	shared, err := l.sharedChannels(link.From, link.To)
	if err != nil {
		return table.At("to").Errorf("%w", err)
	}
	return l.checkLinkSettings(table, link, shared)
}

func (s *Scenario) checkLinkSettings(table *document.Value, link linkshaper.Link, channels []int) error {
	for _, channel := range channels {
		if err := link.Validate(s.Channels[channel].MAC); err != nil {
			return locateSettingError(table, err)
		}
	}
	return nil
}

// sharedChannels returns the channels on which two nodes could have a link, or why there are none.
func (s *Scenario) sharedChannels(a, b int) ([]int, error) {
	if a == b {
		return nil, fmt.Errorf("both ends are %s; name two nodes", s.Nodes[a].Name)
	}
	shared := slices.DeleteFunc(slices.Clone(s.Nodes[a].Channels), func(c int) bool {
		return !slices.Contains(s.Nodes[b].Channels, c)
	})
	if len(shared) == 0 {
		return nil, fmt.Errorf("%s and %s have no radio in common; give them one under radios", s.Nodes[a].Name, s.Nodes[b].Name)
	}
	return shared, nil
}

// Medium describes the scenario's radio world. Each call starts the nodes' movement afresh.
func (s *Scenario) Medium() linkshaper.Config {
	nodes := make([]linkshaper.Node, len(s.Nodes))
	for i, node := range s.Nodes {
		settings := s.RoutingOf(i).Settings
		nodes[i] = linkshaper.Node{
			Mobility:  s.mobility(i),
			Channels:  slices.Clone(node.Channels),
			Overhears: settings != nil && settings.Traits().Overhears && node.Command == "",
			Unplaced:  s.motions[i].unplaced,
			Power:     node.Power,
		}
	}
	config := linkshaper.Config{Seed: s.Seed, Channels: slices.Clone(s.Channels), Nodes: nodes, Links: slices.Clone(s.links)}
	for _, o := range s.Obstacles {
		config.Obstacles = append(config.Obstacles, o.forMedium())
	}
	return config
}
