package linkshaper

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// MAC says how radios share a channel.
type MAC uint8

// The ways to share a channel.
const (
	Ideal MAC = iota // no contention: each radio sends whatever the others do
	WiFiB            // the 802.11b distributed coordination function
	WiFiG            // the same with 802.11g's rates and timing
	WiFiA            // 802.11a
	WiFiP            // 802.11p: 802.11a at half its width and speed, for vehicles
	WiFiN            // 802.11n with one stream at 20 MHz
)

// String returns "ideal", or the standard's name, such as "802.11g".
func (m MAC) String() string {
	return name(m, "ideal", "802.11b", "802.11g", "802.11a", "802.11p", "802.11n")
}

// Reception says what decides whether an 802.11 frame is decoded.
type Reception uint8

// The rules of reception.
const (
	Threshold Reception = iota // a range for all rates, and signals compared in pairs, as in ns-2
	SINR                       // a chance, by the rate, the length, and the ratio of the signal to noise and interference
)

// String returns "threshold" or "sinr".
func (r Reception) String() string { return name(r, "threshold", "sinr") }

// Propagation says how a signal weakens with distance.
type Propagation uint8

// The propagation models.
const (
	Disc        Propagation = iota // free space, sensed no farther than it is heard
	TwoRay                         // free space nearby, then the fourth power of distance
	LogDistance                    // any exponent, with optional shadowing
)

// String returns "disc", "two-ray" or "log-distance".
func (p Propagation) String() string { return name(p, "disc", "two-ray", "log-distance") }

// Rate is a speed in bits a second.
type Rate float64

// Rates.
const (
	Mbit      Rate = 1e6
	Unlimited Rate = math.MaxFloat64 // frames take no airtime; for the ideal MAC only
)

// String returns the rate as scenarios spell it, such as "5.5Mbit".
func (r Rate) String() string {
	switch {
	case r >= Unlimited:
		return "unlimited"
	case r >= Mbit:
		return fmt.Sprintf("%gMbit", float64(r/Mbit))
	}
	return fmt.Sprintf("%gkbit", float64(r/1e3))
}

// Special values of a Channel's fields.
const (
	StandardRetries  = -1              // 802.11's limits: 7 attempts, or 4 after an RTS
	UnlimitedRetries = -2              // 802.11 only: try until the frame is acknowledged
	NoRTS            = math.MaxInt32   // an RTSThreshold that no frame exceeds
	NoCapture        = math.MaxFloat64 // a CaptureDB that no frame reaches
)

// A Channel is one kind of radio: a scenario's [radio] table. Radios on different channels neither
// hear nor disturb each other. Start from DefaultChannel.
type Channel struct {
	Name string
	MAC  MAC
	Rate Rate
	// AutoRate lets an 802.11 radio adapt its rate to each neighbour, up to Rate. Without LinkAcks it
	// learns nothing, and keeps to the lowest.
	AutoRate bool
	// Range is how far a frame is heard, inclusive. With 0 it follows from TxPowerDBm and RxThresholdDBm.
	// Under SINR it is how far half of all 1500-byte packets carry at the lowest rate, and sets the power.
	Range float64
	// Loss is the chance that one listener loses one attempt.
	Loss float64
	// Burst, if not 0, gathers each link's Loss into outages of this mean length.
	Burst time.Duration
	// Retries counts the further attempts for a unicast frame.
	Retries int
	// LinkAcks turns on acknowledgements, and with them retries and notice of failure.
	LinkAcks bool
	// TwoWay lets routers take links for two-way even without LinkAcks. The Medium does not read it.
	TwoWay bool
	// Delay, and a uniform draw from 0 to Jitter, are added after the airtime. They do not hold up
	// the next frame, so Jitter can reorder frames.
	Delay, Jitter time.Duration
	// Queue counts the frames that may wait behind the one being sent.
	Queue int

	Propagation Propagation
	// CarrierSense is how far a frame keeps an 802.11 channel busy. With 0 it is the range under
	// Disc, and otherwise where the signal is RxThresholdDBm - SenseThresholdDBm weaker than at the range.
	CarrierSense float64
	// The power sent, the least that is heard, and the least that is sensed.
	TxPowerDBm, RxThresholdDBm, SenseThresholdDBm float64
	// Frequency is in hertz. AntennaHeight matters to TwoRay.
	Frequency, AntennaHeight float64
	// Exponent is LogDistance's path loss exponent, and ShadowingDB the standard deviation of the
	// fade that it draws for each frame and listener.
	Exponent, ShadowingDB float64
	// NakagamiM, if not 0, is the shape of a further fade, under any propagation. 1 is Rayleigh fading.
	NakagamiM float64
	// With a ShadowingTime or NakagamiTime, that kind of fade lasts about so long, and is alike in both directions.
	ShadowingTime, NakagamiTime time.Duration

	// Reception is best changed by SetReception.
	Reception Reception
	// NoiseFigureDB is what a receiver adds to the thermal noise, under SINR.
	NoiseFigureDB float64
	// Aggregation lets 802.11n send several frames to one neighbour as one A-MPDU.
	Aggregation bool

	// RTSThreshold is the size in bytes, 802.11 headers included, above which RTS and CTS go first.
	RTSThreshold int
	// Slot is the unit of 802.11's backoff.
	Slot time.Duration
	// BasicRate carries broadcasts, RTS, CTS and ACK. With 0 the first three go at the lowest rate,
	// and an ACK at the highest mandatory rate that is not above its frame's.
	BasicRate Rate
	// CaptureDB is how much stronger a frame must be than a later one to survive it. Under SINR it is how
	// much stronger a later frame must be to take over the receiver.
	CaptureDB float64
}

// DefaultChannel returns the settings that a scenario has unless it says otherwise. The powers,
// frequency and height are ns-2's, which give 250 m and 550 m under TwoRay. Those of 802.11a, p
// and n, and their propagation, are ns-3's.
func DefaultChannel(mac MAC) Channel {
	c := Channel{
		Name: "radio", MAC: mac, Rate: 11 * Mbit, Range: 250, Loss: 0.05, Retries: StandardRetries, LinkAcks: true, Queue: 50,
		TxPowerDBm: 24.5, Frequency: 914e6, AntennaHeight: 1.5, Exponent: 3, NoiseFigureDB: 7,
		RTSThreshold: NoRTS, Slot: 20 * time.Microsecond, CaptureDB: 10,
	}
	c.SetReception(Threshold)
	switch mac {
	case Ideal:
		c.Retries = 2
	case WiFiG:
		c.Rate = mac.TopRate()
	case WiFiA, WiFiP, WiFiN:
		c.Rate, c.AutoRate, c.Slot, c.Aggregation = mac.TopRate(), true, standards[mac].slot, mac == WiFiN
		c.Propagation, c.TxPowerDBm, c.Frequency = LogDistance, 16, 5.18e9
		if c.SetReception(SINR); mac == WiFiP {
			c.Frequency = 5.86e9
		}
	}
	return c
}

// SetReception chooses the rule of reception, and gives the two thresholds their defaults under it.
func (c *Channel) SetReception(r Reception) {
	c.Reception, c.RxThresholdDBm, c.SenseThresholdDBm = r, -64.3747, -78.0715
	if r == SINR {
		c.RxThresholdDBm, c.SenseThresholdDBm = -101, -82
	}
}

// TopRate returns the highest rate that the MAC has.
func (m MAC) TopRate() Rate {
	if m == Ideal || m > WiFiN {
		return Unlimited
	}
	return standards[m].modes[len(standards[m].modes)-1].rate
}

// LowestRate returns the lowest rate that the MAC has, or 0 if it takes any.
func (m MAC) LowestRate() Rate {
	if m == Ideal || m > WiFiN {
		return 0
	}
	return standards[m].modes[0].rate
}

// A SettingError says which setting of a channel, link or movement model is wrong.
type SettingError struct {
	// Key is the setting as scenarios spell it, such as "carrier_sense".
	Key string
	// Want completes the sentence "Key must be ...".
	Want string
}

func (e *SettingError) Error() string { return e.Key + " must be " + e.Want }

type rule struct {
	holds     bool
	key, want string
}

func firstBroken(rules ...rule) error {
	for _, r := range rules {
		if !r.holds {
			return &SettingError{r.key, r.want}
		}
	}
	return nil
}

// within is false for NaN.
func within[T ~int | ~int64 | ~float64](v, low, high T) bool { return v >= low && v <= high }

// maxLength bounds every distance, so that squares and grid cells stay finite.
const maxLength = 1e9

// Validate returns a *SettingError for the first value that cannot be used.
func (c Channel) Validate() error {
	const power, upToAnHour = "between -200 and 200 dBm", "between 0 and 1h"
	err := firstBroken(
		rule{c.MAC <= WiFiN, "mac", `"ideal", "802.11a", "802.11b", "802.11g", "802.11n" or "802.11p"`},
		rule{c.Reception <= SINR, "reception", `"threshold" or "sinr"`},
		rule{c.Reception == Threshold || c.MAC != Ideal, "reception", `"threshold" when mac is "ideal"; for "sinr", set a mac such as "802.11a"`},
		rule{!c.AutoRate || c.MAC != Ideal, "rate", `fixed when mac is "ideal"; for "auto", set a mac such as "802.11a"`},
		rule{c.Rate >= 1, "rate", `at least 1 bit a second, such as "11Mbit"`},
		rule{within(c.Range, 0, maxLength), "range", "between 0 and 1e9 metres"},
		rule{within(c.Loss, 0, 1), "loss", `between 0 and 1, such as 0.05 or "5%"`},
		rule{within(c.Burst, 0, time.Hour), "burst", upToAnHour},
		rule{within(c.Delay, 0, time.Hour), "delay", upToAnHour},
		rule{within(c.Jitter, 0, time.Hour), "jitter", upToAnHour},
		rule{within(c.Retries, UnlimitedRetries, 255), "retries", "between 0 and 255"},
		rule{c.Retries >= 0 || c.MAC != Ideal, "retries", `a number between 0 and 255 when mac is "ideal"`},
		rule{within(c.Queue, 0, 1e6), "queue", "between 0 and 1000000 frames"},
		rule{c.Propagation <= LogDistance, "propagation", `"disc", "two-ray" or "log-distance"`},
		rule{within(c.CarrierSense, 0, maxLength), "carrier_sense", "between 0 and 1e9 metres"},
		rule{within(c.TxPowerDBm, -200, 200), "tx_power_dbm", power},
		rule{within(c.RxThresholdDBm, -200, 200), "rx_threshold_dbm", power},
		rule{c.Range > 0 || c.RxThresholdDBm < c.TxPowerDBm, "rx_threshold_dbm", "below tx_power_dbm"},
		rule{within(c.SenseThresholdDBm, -200, 200), "sense_threshold_dbm", power},
		rule{within(c.Frequency, 1e3, 1e15), "frequency", "between 1 kHz and 1e15 Hz, such as 2.412e9"},
		rule{within(c.AntennaHeight, 0.01, 1e4), "antenna_height", "between 0.01 and 10000 metres"},
		rule{within(c.Exponent, 1, 10), "exponent", "between 1 and 10"},
		rule{within(c.ShadowingDB, 0, 30), "shadowing_db", "between 0 and 30"},
		rule{c.ShadowingDB == 0 || c.Propagation == LogDistance, "shadowing_db", `0 unless propagation is "log-distance"`},
		rule{within(c.ShadowingTime, 0, time.Hour), "shadowing_time", upToAnHour},
		rule{c.NakagamiM == 0 || within(c.NakagamiM, 0.5, 100), "nakagami_m", "between 0.5 and 100, or 0 for no such fading"},
		rule{within(c.NakagamiTime, 0, time.Hour), "nakagami_time", upToAnHour},
		rule{within(c.NoiseFigureDB, 0, 100), "noise_figure_db", "between 0 and 100"},
	)
	if err != nil || c.MAC == Ideal {
		return err
	}
	return c.validateWiFi()
}

func (c Channel) validateWiFi() error {
	s := &standards[c.MAC]
	all := slices.Concat(s.legacyModes, s.modes)
	oneOf := func(modes []mode) string {
		var names []string
		for _, m := range modes {
			names = append(names, m.rate.String())
		}
		return fmt.Sprintf("one of %s's rates: %s", c.MAC, strings.Join(names, ", "))
	}
	hearing := newPathLoss(c).hearing / rangeTolerance
	return firstBroken(
		rule{indexOf(s.modes, c.Rate) >= 0, "rate", oneOf(s.modes)},
		rule{c.BasicRate == 0 || indexOf(all, c.BasicRate) >= 0, "basic_rate", oneOf(all)},
		rule{c.CarrierSense == 0 || c.CarrierSense*rangeTolerance >= hearing, "carrier_sense", fmt.Sprintf("at least the range, %.6g metres", hearing)},
		rule{c.RTSThreshold >= 0, "rts_threshold", "0 or more bytes"},
		rule{within(c.Slot, time.Microsecond, 10*time.Millisecond), "slot", `between 1us and 10ms, such as "9us" or "20us"`},
		rule{c.CaptureDB > 0, "capture_db", "above 0"},
	)
}
