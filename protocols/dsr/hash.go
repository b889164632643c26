package dsr

import (
	"encoding/binary"

	"github.com/meshlab-emu/meshlab/protocols/dsr/internal/header"
	"github.com/meshlab-emu/meshlab/protocols/wire"
)

// mix folds a word into a hash that is the same in every process, as maphash's is not.
func mix(hash, word uint64) uint64 {
	hash = (hash ^ word) * 0x9e3779b97f4a7c15
	return hash ^ hash>>32
}

func hashBytes(hash uint64, b []byte) uint64 {
	for ; len(b) >= 8; b = b[8:] {
		hash = mix(hash, binary.LittleEndian.Uint64(b))
	}
	var tail uint64
	for _, c := range b {
		tail = tail<<8 | uint64(c)
	}
	return mix(hash, tail)
}

func hashRoute(nodes []wire.Addr) (hash uint64) {
	for _, node := range nodes {
		hash = mix(hash+1, uint64(node))
	}
	return hash
}

func hashEnds(p *header.Packet) uint64 {
	return mix(0, uint64(p.IP.Source())<<32|uint64(p.Destination()))
}

// identityBytes covers an IP-in-IP header and the transport's checksum after it.
const identityBytes = 48

// identity is the same for a packet on every hop, whatever its route.
func identity(p *header.Packet) uint64 {
	hash := mix(hashEnds(p), uint64(p.IP.ID())<<32|uint64(len(p.Payload)))
	return hashBytes(hash, p.Payload[:min(len(p.Payload), identityBytes)])
}
