package linkshaper

import (
	"cmp"
	"math"
	"slices"
	"time"
)

// signals says how strong one radio's signal is at another. Reception, carrier sense, capture and
// the true graph all ask it, and assume neither that nearer is stronger nor that links are two-way.
// Callers first have space catch up with the present.
type signals struct {
	network
	space   *space
	fading  *fading
	shades  *shades // nil without walls
	byRadio []*pathLoss
	scratch []course // room for every radio
}

// configure gives each radio of a channel its path loss. It returns the distance beyond which no signal has any effect.
func (s *signals) configure(c *channel) (reach float64) {
	reach = c.pathLoss.reach
	for _, r := range c.radioOf {
		if r != nil {
			s.byRadio[r.id] = c.pathLoss.sentWith(s.nodes[r.node].power)
			reach = max(reach, s.byRadio[r.id].reach)
		}
	}
	if s.shades != nil {
		s.shades.reset(c)
	}
	return reach
}

// pathLossOf returns how a radio's own signals weaken over open ground.
func (s *signals) pathLossOf(sender *radio) *pathLoss { return s.byRadio[sender.id] }

// paths returns the straight line to each listener. The result is valid until the next call.
func (s *signals) paths(from *radio, listeners ...int32) []course {
	now, tracks, radios := s.now, s.space.tracks, s.radios
	here, velocity, paths := tracks[from.node].along(now), tracks[from.node].velocity, s.scratch[:len(listeners)]
	for i, id := range listeners {
		t := &tracks[radios[id].node]
		paths[i] = courseOf(t.along(now).minus(here), t.velocity.minus(velocity))
	}
	return paths
}

func (s *signals) path(from, to *radio) course { return s.paths(from, to.id)[0] }

// weakenedPaths is like paths, but each square is that of the effective distance: the one at which a
// signal over open ground would be as weak as the walls make it.
func (s *signals) weakenedPaths(from *radio, listeners ...int32) []course {
	paths := s.paths(from, listeners...)
	if s.shades != nil {
		for i, id := range listeners {
			paths[i].square = s.shades.lengthen(from, &s.radios[id], paths[i].square)
		}
	}
	return paths
}

// meanSquare returns the squared effective distance, whatever the linkTable says.
func (s *signals) meanSquare(from, to *radio) float64 { return s.weakenedPaths(from, to.id)[0].square }

// classify adds each candidate that the mean signal reaches to l, as near or far, unless the link
// is cut or forced. It returns for how many nanoseconds that holds, up to limit.
func (s *signals) classify(from *radio, candidates []int32, l *neighbourList, limit float64) float64 {
	if s.shades != nil {
		return s.classifyAmongWalls(from, candidates, l, limit)
	}
	p, exceptions := s.pathLossOf(from), len(s.links[from.node]) > 0
	hearing, reach := p.hearing*p.hearing, p.reach*p.reach
	for i, c := range s.paths(from, candidates...) {
		id := candidates[i]
		if id == from.id {
			continue
		}
		list, inner, outer := l.ringOf(c.square, hearing, reach)
		if list != nil && (!exceptions || !s.links.find(from.node, s.radios[id].node).ignoresDistance()) {
			*list = append(*list, id)
		}
		if c.mayEnter(inner, limit) || c.at(limit) > outer {
			limit = c.leaves(inner, outer, limit)
		}
	}
	return limit
}

// fade draws the fade of one frame at each listener, and adds the listener to t's lists.
func (s *signals) fade(from *radio, listeners []int32, t *transmission) {
	p, exceptions := s.pathLossOf(from), len(s.links[from.node]) > 0
	for i, c := range s.weakenedPaths(from, listeners...) {
		id, distance := listeners[i], 0.0
		if !exceptions || !s.links.find(from.node, s.radios[id].node).forced() {
			dB := s.fading.lossDB(s.now, from, &s.radios[id])
			distance = p.faded(math.Sqrt(c.square), dB)
		}
		if distance <= p.hearing {
			t.audience = append(t.audience, id)
			continue
		}
		if distance <= p.sensing {
			t.sensing = append(t.sensing, id)
		}
		if c.square <= p.hearing*p.hearing {
			t.faded = append(t.faded, id)
		}
	}
}

// measure is fade under SINR: it adds the power of one frame at each listener to t.
func (s *signals) measure(from *radio, listeners []int32, t *transmission) {
	p, paths, before := s.pathLossOf(from), s.weakenedPaths(from, listeners...), len(t.powers)
	t.powers = slices.Grow(t.powers, len(listeners))[:before+len(listeners)]
	added := t.powers[before:]
	if p.powers(added, listeners, paths); len(s.links[from.node]) > 0 || from.channel.fades() {
		s.vary(from, added)
	}
	audience, hearing := t.audience, p.hearing*p.hearing
	for i, signal := range added {
		if signal.power >= p.lockPower {
			audience = append(audience, signal.radio)
		} else if paths[i].square <= hearing {
			t.faded = append(t.faded, signal.radio)
		}
	}
	t.audience = audience
}

// vary turns mean powers into those of one frame. A link that is forced up does not fade.
func (s *signals) vary(from *radio, powers []received) {
	for i := range powers {
		signal, to := &powers[i], &s.radios[powers[i].radio]
		if s.links.find(from.node, to.node).forced() {
			signal.power = s.forcedPower(from, to, signal.power)
		} else if from.channel.fades() {
			signal.power *= powerRatio(-s.fading.lossDB(s.now, from, to))
		}
	}
}

// forcedPower returns the power over a link that is forced up, given what the distance would make it.
func (s *signals) forcedPower(from, to *radio, byDistance float64) float64 {
	least := max(clearPower, from.channel.pathLoss.lockPower)
	if s.nodes[from.node].unplaced || s.nodes[to.node].unplaced {
		return least
	}
	return max(byDistance, least)
}

// sortOutSlow lists those of a radio's near neighbours that are too far away for the fixed rate of
// its unicast frames, or of their acknowledgements. It returns for how many nanoseconds that holds, up to limit.
func (s *signals) sortOutSlow(from *radio, l *neighbourList, limit float64) float64 {
	c, p := from.channel, s.pathLossOf(from)
	usual := c.rangeAt(p, c.slowestRate())
	for i, path := range s.paths(from, l.near...) {
		id, to, carries := l.near[i], &s.radios[l.near[i]], usual
		if e := s.links.find(from.node, to.node); e.forced() {
			continue
		} else if e != nil {
			carries = c.rangeAt(p, s.links.settings(from, e.peer).slowestRate())
		}
		if c.LinkAcks && s.outreaches(from, to) && !s.links.find(to.node, from.node).forced() {
			carries = min(carries, s.answerRange(from, to))
		}
		inner, outer := math.Inf(-1), carries*carries
		if s.shades != nil { // classify has seen to it that this holds as long as the list.
			outer = p.shortened(outer, s.shades.between(from, to, path.square, math.Inf(1)).factor)
		}
		if path.square > outer {
			l.broadcastOnly, inner, outer = append(l.broadcastOnly, id), outer, math.Inf(1)
		}
		limit = path.leaves(inner, outer, limit)
	}
	return limit
}

// square returns the squared effective distance. A forced link is no weaker than one at the range.
func (s *signals) square(from, to *radio) float64 {
	square, hearing := s.meanSquare(from, to), s.pathLossOf(from).hearing
	if s.links.find(from.node, to.node).forced() && !s.inRange(from, to) {
		return hearing * hearing
	}
	return square
}

// captures reports whether one signal is strong enough at a listener to survive another.
func (s *signals) captures(strong, weak, listener *radio) bool {
	p, q := s.pathLossOf(strong), s.pathLossOf(weak)
	return p.gain*p.attenuation(s.square(weak, listener)) >= p.captureRatio*q.gain*p.attenuation(s.square(strong, listener))
}

// inRange reports whether the mean signal is heard, whatever the linkTable says.
func (s *signals) inRange(from, to *radio) bool {
	if s.nodes[from.node].unplaced || s.nodes[to.node].unplaced {
		return false
	}
	s.space.catchUp()
	square, hearing := s.path(from, to).square, s.pathLossOf(from).hearing
	return square <= hearing*hearing && (s.shades == nil || s.shades.lengthen(from, to, square) <= hearing*hearing)
}

// leftRange returns when a listener went out of range. The present velocities tell, unless they put
// that before a time at which it was still in range. It reports false if the listener is in range now.
func (s *signals) leftRange(from, to *radio, earliest time.Duration) (at time.Duration, out bool) {
	if s.shades != nil {
		if s.inRange(from, to) {
			return 0, false
		}
		return s.leftAmongWalls(from, to, earliest), true
	}
	c, hearing := s.path(from, to), s.pathLossOf(from).hearing
	if ago := -c.exit(hearing * hearing); within(ago, 0, float64(s.now-earliest)) {
		earliest = s.now - time.Duration(ago)
	}
	return earliest, c.square > hearing*hearing
}

// whyTooWeak names the cause of a frame's loss to noise alone.
func (s *signals) whyTooWeak(from, to *radio, rate Rate) Reason {
	p := s.pathLossOf(from)
	switch {
	case s.shades != nil && !s.links.find(from.node, to.node).forced() &&
		(s.walledOff(from, to, p.hearing) || s.walledOff(from, to, from.channel.rangeAt(p, rate))):
		return Wall
	case s.inRange(from, to):
		return Noise
	}
	return OutOfRange
}

// returns reports whether an answer gets back to a radio whose frame has just been heard. With the
// same power and no exception it does, even if the two have parted.
func (s *signals) returns(from, to *radio) (ok bool, whyNot Reason) {
	back := s.links.find(to.node, from.node)
	if back.cut() {
		return false, LinkCut
	}
	if back.forced() || !s.outreaches(from, to) && !s.links.find(from.node, to.node).forced() || s.inRange(to, from) {
		return true, OutOfRange
	}
	if s.walledOff(to, from, s.pathLossOf(to).hearing) {
		return false, Wall
	}
	return false, OutOfRange
}

// reachesUncut reports whether the mean signal would be heard if SetLink had not cut the link.
func (s *signals) reachesUncut(from, to *radio) bool {
	var e exception
	if override(&e, s.links.find(from.node, to.node)); e.state == LinkDown {
		e.state = LinkAuto
	}
	e.muted = false
	return e.forced() || !e.cut() && s.inRange(from, to)
}

// describe gives the state of a link whose unicast frames go at a rate; 0 stands for the lowest.
func (s *signals) describe(from, to *radio, rate Rate) LinkInfo {
	c, p, square := from.channel, s.pathLossOf(from), s.square(from, to)
	distance, broadcastNoise := math.Sqrt(square), 0.0
	settings := s.links.settings(from, to.node)
	link := LinkInfo{
		From: from.node, To: to.node, Channel: c.index, Rate: rate,
		Distance:   s.space.tracks[from.node].along(s.now).Distance(s.space.tracks[to.node].along(s.now)),
		SignalDBm:  p.dBm(max(distance, nearest)),
		RandomLoss: settings.Loss, Delay: settings.Delay,
	}
	switch forced := s.links.find(from.node, to.node).forced(); {
	case c.Reception == SINR && forced:
		link.SNRDB = decibels(s.forcedPower(from, to, p.power(square)))
		link.SignalDBm = link.SNRDB + p.noise
	case c.Reception == SINR:
		power := p.power(square)
		link.SNRDB, link.NoiseLoss = decibels(power), c.noiseLoss(power, cmp.Or(rate, c.timing.modes[0].rate), fullFrame)
		broadcastNoise = c.noiseLoss(power, c.timing.basic, shortFrame)
	case !forced:
		link.RandomLoss += (1 - link.RandomLoss) * c.fadeChance(p, distance)
	}
	link.Loss = link.RandomLoss + (1-link.RandomLoss)*link.NoiseLoss
	link.BroadcastLoss = link.RandomLoss + (1-link.RandomLoss)*broadcastNoise
	return link
}
