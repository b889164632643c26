package catalog

import (
	"bytes"
	"hash/crc32"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	// suspicion is how long a failure is remembered. It outlasts the wait in a
	// slow radio's queue.
	suspicion   = 5 * time.Second
	maxSuspects = 256
	maxHeld     = 256
	// A link rests for about firstPause after a frame's first failure, and four
	// times as long after each further one.
	firstPause   = 2 * time.Millisecond
	longestPause = 128 * time.Millisecond
	// heardBonus multiplies the attempts for a neighbour that is still heard. It
	// has a limit because the link may work in that direction only.
	heardBonus = 2
	// recentFrames is about how many of a link's frames its failures are counted over.
	recentFrames = 32
)

// A confirmer tells bad luck and congestion from a broken link. When a frame
// fails, it takes back what else is queued for that neighbour, lets the link
// rest for a random time so that a hidden sender can finish, and offers the
// frames again in order. Only one frame at a time is thus spent on a neighbour
// that has gone, and the router hears of it once that frame's attempts are used up.
// It also hears of a link on which many frames fail, since retrying them all
// would fill the channel and hide the need for a better route.
type confirmer struct {
	protocols.Router
	protocols.Host
	*common
	config   protocols.Config
	attempts int
}

// A doubt is a link on which a frame has failed lately.
type doubt struct {
	radio     int
	neighbour wire.Addr
	suspects  []suspect
	// recentFailures fades with each frame that the router sends on the link.
	recentFailures float64
	// failedAt is the time of the latest failure, heardAt that of the neighbour's latest frame.
	failedAt, heardAt time.Duration
	// resumeAt ends the pause, and is Never outside one.
	resumeAt time.Duration
	// recalling says that recalled frames come back at our request, not the router's.
	recalling bool
	// The frames that wait out the pause, oldest first: those that the radio
	// handed back, then those that the router has sent since.
	returned, fresh [][]byte
}

// A suspect is a frame that has failed.
type suspect struct {
	checksum uint32
	failedAt time.Duration
	// unanswered counts those of its failures that followed no sign of life.
	failures, unanswered int
}

func (c Choice) confirming(shared *common, start starter) starter {
	return func(config protocols.Config, host protocols.Host) protocols.Router {
		wrapper := &confirmer{Host: host, common: shared, config: config, attempts: c.ConfirmAttempts}
		wrapper.Router = start(config, wrapper)
		return wrapper
	}
}

type doubts []*doubt

func (ds doubts) about(radio int, neighbour wire.Addr) *doubt {
	for _, d := range ds {
		if d.neighbour == neighbour && d.radio == radio {
			return d
		}
	}
	return nil
}

func (c *confirmer) Transmit(frame protocols.Frame) {
	if d := c.doubts.about(frame.Radio, frame.To); d != nil {
		d.recentFailures -= d.recentFailures / recentFrames
		if d.resumeAt != protocols.Never && len(d.fresh) < maxHeld {
			d.fresh = append(d.fresh, bytes.Clone(frame.Packet))
			return
		}
	}
	c.Host.Transmit(frame)
}

func (c *confirmer) Recall(radio int, neighbour wire.Addr) {
	if d := c.doubts.about(radio, neighbour); d != nil {
		c.resume(d)
		d.recalling = false
	}
	c.Host.Recall(radio, neighbour)
}

func (c *confirmer) Failed(now time.Duration, frame protocols.Frame) {
	d := c.doubts.about(frame.Radio, frame.To)
	switch {
	case !frame.Recalled:
		c.confirm(now, d, frame)
	case d == nil || !d.recalling:
		c.Router.Failed(now, frame)
	case d.resumeAt == protocols.Never: // the pause ended before the radio answered
		c.Host.Transmit(protocols.Frame{Radio: frame.Radio, To: frame.To, Packet: frame.Packet})
	default:
		d.returned = append(d.returned, bytes.Clone(frame.Packet))
	}
}

// confirm pauses the link and tries the frame again, or else reports the break.
func (c *confirmer) confirm(now time.Duration, d *doubt, frame protocols.Frame) {
	if d == nil {
		d = &doubt{radio: frame.Radio, neighbour: frame.To, resumeAt: protocols.Never}
		c.doubts = append(c.doubts, d)
	}
	d.failedAt, c.confirmDue = now, min(c.confirmDue, now+suspicion)
	failures, again := d.judge(now, frame.Packet, c.attempts)
	if !again {
		c.Router.Failed(now, frame)
		return
	}
	d.returned = append(d.returned, bytes.Clone(frame.Packet))
	if d.resumeAt == protocols.Never {
		pause := min(firstPause<<(2*min(failures-1, 8)), longestPause)
		d.resumeAt, d.recalling = now+pause/2+c.config.Jitter(pause), true
		c.confirmDue = min(c.confirmDue, d.resumeAt)
		c.Host.Recall(d.radio, d.neighbour)
	}
}

// judge counts a frame's failure, and says whether it deserves another try.
func (d *doubt) judge(now time.Duration, packet []byte, attempts int) (failures int, again bool) {
	d.suspects = slices.DeleteFunc(d.suspects, func(s suspect) bool { return now-s.failedAt > suspicion })
	checksum := crc32.ChecksumIEEE(packet)
	i := slices.IndexFunc(d.suspects, func(s suspect) bool { return s.checksum == checksum })
	if i < 0 {
		if len(d.suspects) == maxSuspects {
			d.suspects = slices.Delete(d.suspects, 0, 1)
		}
		i, d.suspects = len(d.suspects), append(d.suspects, suspect{checksum: checksum, failedAt: now})
	}
	s := &d.suspects[i]
	if d.heardAt <= s.failedAt {
		s.unanswered++
	}
	s.failures, s.failedAt = s.failures+1, now
	d.recentFailures++
	if s.unanswered > attempts || s.failures > attempts*heardBonus || d.recentFailures > float64((attempts+1)*heardBonus) {
		d.suspects = slices.Delete(d.suspects, i, i+1)
		return 0, false
	}
	return s.failures, true
}

func (c *confirmer) resume(d *doubt) {
	for _, packet := range append(d.returned, d.fresh...) {
		c.Host.Transmit(protocols.Frame{Radio: d.radio, To: d.neighbour, Packet: packet})
	}
	d.resumeAt, d.returned, d.fresh = protocols.Never, nil, nil
}

func (c *confirmer) Wake(now time.Duration) {
	if c.confirmDue <= now {
		c.confirmDue = protocols.Never
		c.doubts = slices.DeleteFunc(c.doubts, func(d *doubt) bool {
			if d.resumeAt <= now {
				c.resume(d)
			}
			if d.failedAt+suspicion <= now {
				return true
			}
			c.confirmDue = min(c.confirmDue, d.resumeAt, d.failedAt+suspicion)
			return false
		})
	}
	c.Router.Wake(now)
}
