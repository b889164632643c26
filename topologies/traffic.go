package topologies

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/units"
)

// The bounds of a flow. A payload has room for its packet's number, and fits one Ethernet frame.
const (
	minPayload  = 8
	maxPayload  = 1472
	minInterval = time.Microsecond
)

// traffic is one [[traffic]] table.
type traffic struct {
	table       *document.Value
	flow        Flow
	pairs       int
	bitRate     float64
	latestStart time.Duration
}

func payload(to *int) document.Type {
	return quantity(to, between(units.Bytes, minPayload, maxPayload))
}

func (l *loader) trafficType() document.Type {
	t := &traffic{flow: Flow{Size: 512, Interval: time.Second, Conversations: paperConversations}}
	f, c := &t.flow, &t.flow.Conversations
	var path string
	packetRate := func(to *float64) document.Type { return positive(to, number) }
	keys := document.Keys{
		key("file", document.Text(&path), "An ns-2 traffic file, in place of all other keys."),
		key("model", document.OneOf(&f.Model, flowModelNames...),
			`"constant" sends UDP at even gaps, and "poisson" at exponential gaps. "tcp" is a transfer. In "conversations", every node talks to random partners. Default "constant".`),
		key("from", l.endpointType(&f.From), "The node or wired host that sends."),
		key("to", l.endpointType(&f.To), "The node or wired host that receives."),
		key("pairs", whole(&t.pairs, 1, maxFlows),
			"Makes this many different flows, whose missing ends are drawn at random. No node is the source of two before every node is the source of one."),
		key("size", payload(&f.Size), "The bytes of UDP payload in a packet, from 8 to 1472. Default 512."),
		key("reply_size", payload(&f.ReplySize), "The bytes sent back for each packet that arrives, from 8 to 1472. Default: no replies."),
		key("interval", positive(&f.Interval, duration), `The time between packets, or its mean. Default "1s".`),
		key("rate", quantity(&t.bitRate, units.Rate), `The rate of the payload, such as "64kbit", in place of interval.`),
		key("jitter", share(&f.Jitter), "Varies each gap of a constant flow by up to this share, either way. Default 0."),
		key("count", whole(&f.Count, 1, math.MaxInt32), "The most packets to send. Default: no limit."),
		key("bytes", quantity(&f.Bytes, units.Volume), `How much a tcp flow is to carry, such as "5MB" or "64KiB". Default: no limit.`),
		key("start", span(&f.Start, &t.latestStart, duration), "When the flow starts, or [earliest, latest] to draw a time for each flow. Default 0."),
		key("stop", positive(&f.Stop, duration), "When the flow stops. Default: the scenario's duration."),
		key("per_node", whole(&c.PerNode, 1, 1000), "The most conversations that a node originates at a time. Default 3."),
		key("mean_wait", positive(&c.MeanWait, duration),
			`The mean of the exponential wait before a node with room starts another conversation. Default "15s".`),
		key("mean_packets", number(&c.MeanPackets), "The mean of a conversation's length in packets, which is geometric. Default 1000."),
		key("packet_rate", span(&c.MinRate, &c.MaxRate, packetRate),
			"The mean packets a second in a conversation, or [least, most] to draw that for each. Default [2, 5]."),
		key("long_size", payload(&c.LongSize), "The bytes in a conversation's long packets. Default 1000."),
		key("short_size", payload(&c.ShortSize), "The bytes in a conversation's short packets. Default 32."),
		key("long_share", share(&c.LongShare), "The share of a conversation's packets that are long. Default 0.7."),
	}
	return keys.Type().Then(func(table *document.Value) error {
		t.table = table
		return l.addTraffic(t)
	})
}

// flowKeys lists the keys that mean something for each FlowModel, beside model, start and stop.
var flowKeys = [][]string{
	Constant:      {"from", "to", "pairs", "size", "reply_size", "interval", "rate", "count", "jitter"},
	Poisson:       {"from", "to", "pairs", "size", "reply_size", "interval", "rate", "count"},
	Conversations: {"per_node", "mean_wait", "mean_packets", "packet_rate", "long_size", "short_size", "long_share"},
	TCP:           {"from", "to", "pairs", "bytes"},
}

func (t *traffic) checkKeys() error {
	for _, item := range t.table.Items {
		switch common := slices.Contains([]string{"model", "start", "stop"}, item.Name); {
		case item.Name == "file":
		case t.table.Has("file"):
			return item.Errorf("this has no meaning beside a file, which describes its own flows; remove it")
		case !common && !slices.Contains(flowKeys[t.flow.Model], item.Name) && !t.table.At("model").Overridden():
			return item.Errorf("this has no meaning for the %s model; remove it", t.flow.Model)
		}
	}
	return nil
}

func (l *loader) addTraffic(t *traffic) error {
	if err := t.checkKeys(); err != nil {
		return err
	}
	if t.table.Has("file") {
		return l.readTraffic(t.table.Get("file"))
	}
	if err := t.finishTiming(); err != nil {
		return err
	}
	if len(l.Flows)+max(t.pairs, 1) > maxFlows {
		return t.table.Errorf("%w", errTooManyFlows)
	}
	index, _ := strconv.Atoi(t.table.Name)
	flows, err := l.flowsOf(t, l.stream(pairStream, index))
	if err != nil {
		return err
	}
	starts := l.stream(startStream, index)
	for _, f := range flows {
		f.Start += time.Duration(starts.Float64() * float64(t.latestStart-f.Start))
		l.addFlow(f, t.table, t.latestStart == t.flow.Start)
	}
	l.reviewTraffic(t, l.Flows[len(l.Flows)-len(flows):])
	return nil
}

// reviewTraffic notes what a table asks for and will not get.
func (l *loader) reviewTraffic(t *traffic, flows []Flow) {
	f := &t.flow
	l.noteOtherModels(t.table, f.Model.String(), append([]string{"start", "stop"}, flowKeys[f.Model]...))
	switch late := len(slices.DeleteFunc(slices.Clone(flows), func(f Flow) bool { return f.Start < l.Duration })); {
	case late == len(flows):
		l.warn(t.table.At("start"), "this traffic never runs, since the duration is %s", l.Duration)
		return
	case late > 0:
		l.warn(t.table.At("start"), "%d of these %d flows never run, since the duration is %s", late, len(flows), l.Duration)
	}
	room := min(cmp.Or(f.Stop, l.Duration), l.Duration) - f.Start
	most := math.Ceil(float64(room) / (float64(f.Interval) * (1 - f.Jitter)))
	lastPacket := float64(t.latestStart) + float64(f.Count-1)*float64(f.Interval)*(1+f.Jitter)
	udp := f.Model == Constant || f.Model == Poisson
	l.noteIdle(t.table,
		idleIf(f.Stop > l.Duration, fmt.Sprintf("traffic ends with the duration, %s; raise that", l.Duration), "stop"),
		idleIf(f.Model == Constant && float64(f.Count) > most, fmt.Sprintf("there is time for at most %.0f packets", most), "count"),
		idleIf(f.Model == Constant && f.Count > 0 && lastPacket < float64(f.Stop), "count ends the flow before then", "stop"),
		idleIf(udp && f.Count == 1, "count is 1", "interval", "rate", "jitter"),
		idleIf(f.Model == Conversations && f.Conversations.LongShare == 0, "long_share is 0", "long_size"),
		idleIf(f.Model == Conversations && f.Conversations.LongShare == 1, "long_share is 1", "short_size"))
}

var errTooManyFlows = fmt.Errorf("this makes more than the limit of %d flows; use fewer", maxFlows)

func (t *traffic) finishTiming() error {
	f := &t.flow
	pace, err := chooseOne(t.table, "interval", "rate")
	if pace == "rate" {
		f.Interval = time.Duration(math.Round(float64(f.Size) * 8 / t.bitRate * 1e9))
	}
	switch c := f.Conversations; {
	case err != nil:
		return err
	case f.Interval < minInterval:
		return t.table.At(pace).Errorf("this is more than a million packets a second; send fewer")
	case f.Stop > 0 && f.Stop <= t.latestStart:
		return t.table.At("stop").Errorf("%s is not after the start, %s; both count from time zero", f.Stop, t.latestStart)
	case c.MeanPackets < 1 || c.MeanPackets > 1e9:
		return t.table.At("mean_packets").Errorf("this is out of range; give a number from 1 to 1e9")
	case c.MinRate < 1e-6 || c.MaxRate > 1e6:
		return t.table.At("packet_rate").Errorf("this is out of range; give rates from 1e-6 to 1e6")
	case c.MeanWait < minInterval:
		return t.table.At("mean_wait").Errorf("this is too short; give at least %s", minInterval)
	}
	return nil
}

// flowsOf returns the table's flows, with their ends.
func (l *loader) flowsOf(t *traffic, random *rand.Rand) ([]Flow, error) {
	f := t.flow
	if f.Model == Conversations {
		if len(l.Nodes) < 2 {
			return nil, t.table.Errorf("conversations need two nodes; add one")
		}
		return []Flow{{Model: Conversations, Start: f.Start, Stop: f.Stop, Conversations: f.Conversations}}, nil
	}
	f.Conversations = ConversationModel{}
	from, to := t.table.Has("from"), t.table.Has("to")
	switch {
	case t.pairs > 0 && from && to:
		return nil, t.table.At("pairs").Errorf("both ends are given, so nothing is left to draw; remove pairs, from or to")
	case t.pairs > 0:
		return l.drawPairs(t, f, random)
	case !from || !to:
		return nil, t.table.Errorf("a flow needs both ends; give from and to, or pairs = N for random ones")
	case f.From == f.To:
		return nil, t.table.At("to").Errorf("the flow goes from %s to itself; name two nodes", l.Endpoints[f.To].Name)
	}
	return []Flow{f}, nil
}

// drawPairs returns t.pairs flows like f, no two with the same ends. Sources take turns, so that
// none has two flows before every node has one.
func (l *loader) drawPairs(t *traffic, f Flow, random *rand.Rand) ([]Flow, error) {
	nodes, from, to := len(l.Nodes), t.table.Has("from"), t.table.Has("to")
	order := slices.DeleteFunc(random.Perm(nodes), func(n int) bool { return from && n == f.From || to && n == f.To })
	possible := len(order)
	if !from && !to {
		possible = nodes * (nodes - 1)
	}
	if t.pairs > possible {
		return nil, t.table.At("pairs").Errorf("%d nodes allow only %d such pairs; ask for fewer", nodes, possible)
	}
	flows := make([]Flow, t.pairs)
	taken := map[[2]int]bool{}
	for i := range flows {
		switch node := order[i%len(order)]; {
		case from:
			f.To = node
		case to:
			f.From = node
		default:
			f.From, f.To = node, node
			for f.To == f.From || taken[[2]int{f.From, f.To}] {
				f.To = random.IntN(nodes)
			}
			taken[[2]int{f.From, f.To}] = true
		}
		flows[i] = f
	}
	return flows, nil
}
