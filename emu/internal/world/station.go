package world

import (
	"hash/crc32"
	"slices"
	"time"

	"github.com/meshlab-emu/meshlab/protocols/wire"
)

const (
	// retryWindow is how soon after its return a frame must be offered again to
	// count as a retry. A router does so at once; the rest is for a busy machine.
	retryWindow = time.Second
	maxReturned = 16
)

// A station is what the world remembers about one node's radios.
type station struct {
	channels []int
	returned []returnedFrame
	address  wire.Addr
	life     uint32 // counts its restarts
}

type returnedFrame struct {
	at       time.Duration
	to       int
	length   int
	checksum uint32
}

func (w *World) addStations() {
	w.stations = make([]station, len(w.scenario.Nodes))
	for i, node := range w.scenario.Nodes {
		w.stations[i] = station{address: wire.AddrOf(node.Address), channels: node.Channels}
	}
}

func (s *station) restart() { s.life, s.returned = s.life+1, nil }

// radioOn returns the number of a node's radio on a channel.
func (w *World) radioOn(node, channel int) int {
	if len(w.channels) == 1 {
		return 0 // without a look at the node, which in a large network is a cache miss
	}
	return slices.Index(w.stations[node].channels, channel)
}

func (s *station) noteReturned(now time.Duration, f *Frame) {
	if len(s.returned) == maxReturned {
		s.returned = slices.Delete(s.returned, 0, 1)
	}
	s.returned = append(s.returned, returnedFrame{now, f.To, len(f.Bytes), crc32.ChecksumIEEE(f.Bytes)})
}

// takeReturned reports whether the node is offering a frame that it was just handed back.
func (s *station) takeReturned(now time.Duration, f *Frame) bool {
	for len(s.returned) > 0 && now-s.returned[0].at > retryWindow {
		s.returned = slices.Delete(s.returned, 0, 1)
	}
	for i, r := range s.returned {
		if r.to == f.To && r.length == len(f.Bytes) && r.checksum == crc32.ChecksumIEEE(f.Bytes) {
			s.returned = slices.Delete(s.returned, i, i+1)
			return true
		}
	}
	return false
}
