package catalog

import (
	"hash/crc32"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	// suspicion is how long a failure counts against a frame. It outlasts the
	// wait in a slow radio's queue.
	suspicion   = 5 * time.Second
	maxSuspects = 256
)

// A confirmer tells bad luck from a broken link. At 5% loss and two retries a
// healthy link fails one frame in 8,000, several a second under TCP, so a
// failed frame is offered again before the protocol hears of it.
type confirmer struct {
	protocols.Router
	host     protocols.Host
	attempts int
	suspects []suspect
}

type suspect struct {
	to       wire.Addr
	checksum uint32
	since    time.Duration
	failures int
}

func (c *confirmer) Failed(now time.Duration, frame protocols.Frame) {
	if !frame.Recalled && c.deservesAnotherTry(now, frame) {
		c.host.Transmit(frame)
		return
	}
	c.Router.Failed(now, frame)
}

func (c *confirmer) deservesAnotherTry(now time.Duration, frame protocols.Frame) bool {
	c.suspects = slices.DeleteFunc(c.suspects, func(s suspect) bool { return now-s.since > suspicion })
	checksum := crc32.ChecksumIEEE(frame.Packet)
	i := slices.IndexFunc(c.suspects, func(s suspect) bool { return s.to == frame.To && s.checksum == checksum })
	switch {
	case i < 0 && len(c.suspects) == maxSuspects:
		return false
	case i < 0:
		c.suspects = append(c.suspects, suspect{frame.To, checksum, now, 1})
	case c.suspects[i].failures < c.attempts:
		c.suspects[i].failures++
		c.suspects[i].since = now
	default:
		c.suspects = slices.Delete(c.suspects, i, i+1)
		return false
	}
	return true
}
