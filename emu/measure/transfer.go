package measure

import (
	"fmt"

	"github.com/meshlab-emu/meshlab/internal/text"
)

// Transfer is what one TCP flow has carried since the warm-up.
type Transfer struct {
	// From is the sender.
	From string `json:"from"`
	// To is the receiver.
	To string `json:"to"`
	// Bytes is what the receiver has read since the warm-up.
	Bytes int64 `json:"bytes"`
	// BitsPerSecond is the same as `throughput_bps`, or zero where that has no value.
	BitsPerSecond float64 `json:"bits_per_second"`
	// Throughput is the bits received ÷ the time from the flow's start to its stop, or to the arrival of its last byte.
	Throughput *float64 `json:"throughput_bps"`
	// Size is how many bytes the flow is to carry, and absent if it is endless.
	Size int64 `json:"size,omitempty"`
	// Completion is the time from the flow's start until its last byte arrived, warm-up or not.
	Completion *float64 `json:"completion_s"`
	// Retransmissions is the number of segments that the sender sent again.
	Retransmissions int64 `json:"retransmissions"`
	// RTT is the mean of the sender's smoothed round-trip time, read every 100 ms while data got through.
	RTT *float64 `json:"rtt_s"`
	// CongestionControl is "cubic", or what a live lab used because its host does not allow that. It is empty until the flow starts.
	CongestionControl string `json:"congestion_control"`
}

// numbers lists the figures that a check can name.
func (t *Transfer) numbers() []Number {
	return []Number{
		count("bytes", t.Bytes), {"bits_per_second", t.BitsPerSecond, true}, optional("throughput_bps", t.Throughput),
		optional("completion_s", t.Completion), count("retransmissions", t.Retransmissions), optional("rtt_s", t.RTT),
	}
}

func (t *Transfer) summarise(row rowWriter) {
	line := fmt.Sprintf("%s to %s: %.2f MB at %.3f Mbit/s", t.From, t.To, float64(t.Bytes)/1e6, t.BitsPerSecond/1e6)
	switch {
	case t.Bytes == 0 && t.Completion != nil:
		line = fmt.Sprintf("%s to %s: all in the warm-up", t.From, t.To)
	case t.Bytes > 0 && t.Bytes < 100_000:
		line = fmt.Sprintf("%s to %s: %s at %s", t.From, t.To, text.Plural(t.Bytes, "byte"), bitRate(t.Throughput))
	}
	switch {
	case t.Completion != nil:
		line += ", complete after " + delay(t.Completion)
	case t.Size > 0:
		line += ", not complete"
	}
	if t.RTT != nil {
		line += ", round trip " + delay(t.RTT)
	}
	if t.CongestionControl != "" {
		line += ", " + text.Plural(t.Retransmissions, "retransmission")
	}
	if t.CongestionControl != "" && t.CongestionControl != "cubic" {
		line += "; it used " + t.CongestionControl + ", since this host does not allow cubic"
	}
	row("tcp", "%s", line)
}
