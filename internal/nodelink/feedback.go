package nodelink

import "github.com/meshlab-emu/meshlab/protocols/wire"

// FeedbackEtherType marks a frame that the radio hands back to its sender. It is
// the first of IEEE 802's two local experimental EtherTypes.
const FeedbackEtherType = 0x88B5

// AppendFeedback adds to b the frame that tells the sender of failed that it
// went unacknowledged, or was recalled. It seems to come from the neighbour.
func AppendFeedback(b []byte, failed wire.Ethernet, recalled bool) []byte {
	b = wire.AppendEthernet(b, failed.Source(), failed.Destination(), FeedbackEtherType)
	return append(append(b, flag(recalled)), failed.Payload()...)
}

// ParseFeedback reads the payload of a frame of FeedbackEtherType.
func ParseFeedback(payload []byte) (packet []byte, recalled, ok bool) {
	if len(payload) == 0 || payload[0] > 1 {
		return nil, false, false
	}
	return payload[1:], payload[0] == 1, true
}
