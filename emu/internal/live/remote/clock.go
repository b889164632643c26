package remote

import "time"

// clockWindow is short enough for two crystals to drift apart by no more than a few hundred microseconds.
const clockWindow = 2 * time.Second

// A Clock relates another machine's times to the lab's, as NTP does: it takes the middle
// of the quickest recent round trip. Its error is at most half of that. It moves lateness
// between the way out and the way back, and leaves their sum alone.
type Clock struct {
	// current is the best of this window, and previous that of the one before.
	current, previous sample
	windowEnds        time.Duration
}

type sample struct {
	roundTrip, offset time.Duration
	set               bool
}

// Sample takes the times at which a Ping was sent, answered and its Pong received.
func (c *Clock) Sample(sent, theirs, received time.Duration) {
	if received >= c.windowEnds {
		c.previous, c.current, c.windowEnds = c.current, sample{}, received+clockWindow
	}
	if roundTrip := received - sent; !c.current.set || roundTrip < c.current.roundTrip {
		c.current = sample{roundTrip, sent + roundTrip/2 - theirs, true}
	}
}

func (c *Clock) best() sample {
	if c.previous.set && c.previous.roundTrip < c.current.roundTrip {
		return c.previous
	}
	return c.current
}

// LabTime converts a time of the other machine's.
func (c *Clock) LabTime(theirs time.Duration) time.Duration { return theirs + c.best().offset }

// RoundTrip returns the quickest of the last few seconds.
func (c *Clock) RoundTrip() time.Duration { return c.best().roundTrip }
