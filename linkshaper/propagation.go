package linkshaper

import "math"

const (
	lightSpeed = 3e8 // as ns-2 rounds it
	// rangeTolerance keeps a node at exactly the range in range, despite rounding.
	rangeTolerance = 1 + 1e-9
	// deepestFade, in standard deviations, is how far shadowing is followed.
	deepestFade = 3.5
	// nearest is the distance below which signals grow no stronger: LogDistance's reference.
	nearest = 1.0
)

// signal is a channel's propagation model. Path loss follows the first exponent up to the
// crossover, and the second beyond it.
type signal struct {
	atNearest           float64 // dBm
	crossover           float64
	nearPower, farPower float64
	shadowing           float64
	// hearing and sensing are the two ranges; beyond reach a frame has no effect, even by shadowing.
	hearing, sensing, reach float64
	captureRatio            float64 // CaptureDB as a ratio of powers
}

func newSignal(c Channel) signal {
	wavelength := lightSpeed / c.Frequency
	s := signal{
		atNearest: c.TxPowerDBm + 20*math.Log10(wavelength/(4*math.Pi*nearest)),
		crossover: nearest, nearPower: 2, farPower: 2,
		shadowing: c.ShadowingDB, hearing: c.Range, sensing: c.CarrierSense,
		captureRatio: math.Pow(10, c.CaptureDB/10),
	}
	switch c.Propagation {
	case TwoRay:
		s.crossover, s.farPower = max(4*math.Pi*c.AntennaHeight*c.AntennaHeight/wavelength, nearest), 4
	case LogDistance:
		s.nearPower, s.farPower = c.Exponent, c.Exponent
	}
	if s.hearing == 0 {
		s.hearing = s.distanceAt(c.RxThresholdDBm)
	}
	if s.sensing == 0 && c.Propagation != Disc {
		s.sensing = s.distanceAt(s.dBm(s.hearing) - c.RxThresholdDBm + c.SenseThresholdDBm)
	}
	if c.MAC == Ideal || s.sensing < s.hearing {
		s.sensing = s.hearing
	}
	s.hearing *= rangeTolerance
	s.sensing *= rangeTolerance
	s.reach = s.sensing * math.Pow(10, deepestFade*s.shadowing/(10*s.farPower))
	return s
}

// dBm returns the mean power at a distance, continuing the law below the nearest one.
func (s *signal) dBm(distance float64) float64 {
	return s.atNearest - 10*s.nearPower*math.Log10(min(distance, s.crossover)/nearest) -
		10*s.farPower*math.Log10(max(distance/s.crossover, 1))
}

// distanceAt is the inverse of dBm.
func (s *signal) distanceAt(dBm float64) float64 {
	below, power := s.dBm(s.crossover)-dBm, s.farPower
	if below < 0 {
		power = s.nearPower
	}
	return min(s.crossover*math.Pow(10, below/(10*power)), maxLength)
}

// attenuation is proportional to the path loss, as a ratio, at the given squared distance.
func (s *signal) attenuation(square float64) float64 {
	square = max(square, nearest*nearest)
	switch {
	case s.nearPower != 2:
		return math.Pow(square, s.nearPower/2)
	case s.farPower == 4:
		return square * max(square/(s.crossover*s.crossover), 1)
	}
	return square
}

// fadeChance returns how often shadowing takes a frame below the threshold.
func (s *signal) fadeChance(distance float64) float64 {
	if s.shadowing == 0 {
		return 0
	}
	return math.Erfc((s.dBm(distance)-s.dBm(s.hearing))/(s.shadowing*math.Sqrt2)) / 2
}

// signalSquare returns the squared distance that decides a signal's strength. A link that exists
// whatever the distance is no weaker than one at the range.
func (m *Medium) signalSquare(from, to *radio) float64 {
	square := m.square(from.node, to.node)
	if m.exception(from.node, to.node).forced() {
		edge := from.channel.signal.hearing * from.channel.signal.hearing
		if square > edge || !m.placed(from.node, to.node) {
			return edge
		}
	}
	return square
}

// drowns reports whether one signal is strong enough at a listener to survive another.
func (m *Medium) drowns(strong, weak, listener *radio) bool {
	s := &listener.channel.signal
	return s.attenuation(m.signalSquare(weak, listener)) >= s.captureRatio*s.attenuation(m.signalSquare(strong, listener))
}

// gatherAudience settles who can decode the frame that a radio starts now. It returns those who
// only sense it, valid until the next call.
func (m *Medium) gatherAudience(r *radio) (sensing []int32) {
	m.freshen(r)
	r.audience, r.faded = r.audience[:0], r.faded[:0]
	if r.channel.signal.shadowing == 0 {
		r.audience = append(r.audience, r.near...)
		return r.far
	}
	m.sensing = m.sensing[:0]
	for _, id := range r.near {
		if !m.drawShadow(r, &m.radios[id]) {
			r.faded = append(r.faded, id)
		}
	}
	for _, id := range r.far {
		m.drawShadow(r, &m.radios[id])
	}
	return m.sensing
}

// drawShadow sorts one listener into the audience, those who sense, or neither.
func (m *Medium) drawShadow(r, listener *radio) (audible bool) {
	s := &r.channel.signal
	apparent := 0.0 // the distance at which the mean signal equals this faded one
	if !m.exception(r.node, listener.node).forced() {
		fade := s.shadowing * r.rng.NormFloat64()
		apparent = math.Sqrt(m.square(r.node, listener.node)) * math.Exp(fade*math.Ln10/(10*s.farPower))
	}
	switch {
	case apparent <= s.hearing:
		r.audience = append(r.audience, listener.id)
		return true
	case apparent <= s.sensing:
		m.sensing = append(m.sensing, listener.id)
	}
	return false
}
