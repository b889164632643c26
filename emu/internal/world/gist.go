package world

import (
	"math/bits"
	"time"
)

const (
	gistsForANode = 1024
	maxGists      = 1 << 18
	// gistTickBits makes a tick of 65 µs, so that a time fits 32 bits for three days.
	gistTickBits = 16
)

// gists remembers which overheard frames each node was lately given. It is a
// cache: a collision only lets a frame through. The listeners of one frame get
// adjacent slots, so that they share the processor's cache lines.
type gists struct {
	slots   []heardGist
	holdoff uint32 // ticks; 0 withholds nothing
}

type heardGist struct{ tag, tick uint32 }

func newGists(nodes int, holdoff time.Duration) gists {
	ticks := uint32(min(holdoff, 24*time.Hour) >> gistTickBits)
	if ticks == 0 {
		return gists{}
	}
	return gists{make([]heardGist, min(1<<bits.Len(uint(nodes*gistsForANode)), maxGists)), ticks}
}

// known reports whether a node, in its present life, was lately given a frame
// that taught the same. If not, it is about to be.
func (g *gists) known(now time.Duration, gist uint64, node int, life uint32) bool {
	hash := gist * 0x9e3779b97f4a7c15
	slot := &g.slots[(int(hash>>40)+node)&(len(g.slots)-1)]
	heard := heardGist{tag: (uint32(hash>>8) ^ uint32(node)<<16) + life, tick: uint32(now >> gistTickBits)}
	if slot.tag == heard.tag && heard.tick-slot.tick < g.holdoff {
		return true
	}
	*slot = heard
	return false
}
