// Package units reads quantities as people type them: "5%", "11 Mbps", "1.5 km", "2m".
// Every result is finite. An error says what was wrong with the text and gives a form that works.
package units

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/meshlab-emu/meshlab/internal/text"
)

// MaxTime bounds every time, which leaves sums of times far from overflow.
const MaxTime = 365 * 24 * time.Hour

// MaxDistance, in metres, bounds every coordinate and length.
const MaxDistance = 1e9

var quantity = text.Pattern(`^([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)[\s\p{Zs}]*(.*)$`)

// split separates a leading decimal number from its unit.
func split(s string) (n float64, unit string, ok bool) {
	parts := quantity().FindStringSubmatch(strings.Replace(strings.TrimSpace(s), "\u2212", "-", 1))
	if parts == nil {
		return 0, "", false
	}
	n, err := strconv.ParseFloat(parts[1], 64)
	return n, parts[2], err == nil
}

func notA(s, what, example string) error {
	return fmt.Errorf("%q is not %s; write it like %s", text.Clip(s), what, example)
}

// scaled reads a number with one of the given units, in any letter case.
func scaled(s string, units map[string]float64, what, example string) (float64, error) {
	n, unit, ok := split(s)
	scale, known := units[strings.ToLower(unit)]
	if !ok || !known || math.IsInf(n*scale, 0) {
		return 0, notA(s, what, example)
	}
	return n * scale, nil
}

// Number reads a plain finite number.
func Number(s string) (float64, error) {
	n, err := strconv.ParseFloat(strings.TrimSpace(s), 64)
	if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
		return 0, notA(s, "a finite number", "12 or 0.5")
	}
	return n, nil
}

// Whole reads a whole number; 3.0 is one.
func Whole(s string) (int, error) {
	n, err := Number(s)
	return whole(s, n, err)
}

func whole(s string, n float64, err error) (int, error) {
	if err != nil || n != math.Trunc(n) {
		return 0, notA(s, "a whole number", "12")
	}
	if math.Abs(n) > math.MaxInt32 {
		return 0, fmt.Errorf("%s is too large; the most is %d", text.Clip(s), math.MaxInt32)
	}
	return int(n), nil
}

var byteUnits = map[string]float64{"": 1, "b": 1, "byte": 1, "bytes": 1, "kb": 1000, "kib": 1024}

// Bytes reads a size.
func Bytes(s string) (int, error) {
	n, err := scaled(s, byteUnits, "a size", "512")
	return whole(s, n, err)
}

var volumeUnits = map[string]float64{"": 1, "b": 1, "byte": 1, "bytes": 1, "kb": 1e3, "kib": 1 << 10, "mb": 1e6, "mib": 1 << 20, "gb": 1e9, "gib": 1 << 30}

// Volume reads an amount of data, to the nearest byte.
func Volume(s string) (int64, error) {
	if _, unit, _ := split(s); slices.Contains([]string{"kb", "Kb", "Mb", "Gb"}, unit) {
		return 0, fmt.Errorf(`%s could be bits or bytes; give bytes, with a capital B`, text.Clip(s))
	}
	n, err := scaled(s, volumeUnits, "an amount of data", `"5MB"`)
	if err == nil && (n < 1 || n > 1e15) {
		err = fmt.Errorf(`%s is out of range; give from 1 byte to "1000000GB"`, text.Clip(s))
	}
	return int64(math.Round(n)), err
}

// Ratio reads a plain number or a percentage.
func Ratio(s string) (float64, error) {
	if n, unit, ok := split(s); ok && unit == "%" {
		return n / 100, nil
	}
	return Number(s)
}

// Figure reads a plain number, a percentage, or an amount in the unit that ends the name of a result's key.
func Figure(key, s string) (float64, error) {
	n, err := Ratio(s)
	switch {
	case err == nil:
	case strings.HasSuffix(key, "_s"):
		t, err := Time(s)
		return t.Seconds(), err
	case strings.HasSuffix(key, "_j"):
		return Joules(s)
	case strings.HasSuffix(key, "_bps"), strings.HasSuffix(key, "bits_per_second"):
		return Rate(s)
	case strings.HasSuffix(key, "_us"):
		t, err := Time(s)
		return float64(t) / float64(time.Microsecond), err
	default:
		return 0, cmp.Or(wrongFigure(key, s), err)
	}
	return n, err
}

// wrongFigure blames the key if s is a value with a unit, which only other keys take.
func wrongFigure(key, s string) error {
	const format = "%q is %s, but no metric of that kind is called %q; their names end in %s"
	if _, err := Time(s); err == nil {
		return fmt.Errorf(format, text.Clip(s), "a time", text.Clip(key), "_s, as mean_delay_s does")
	}
	if _, err := Joules(s); err == nil {
		return fmt.Errorf(format, text.Clip(s), "an energy", text.Clip(key), "_j, as energy_j does")
	}
	if _, err := Rate(s); err == nil {
		return fmt.Errorf(format, text.Clip(s), "a rate", text.Clip(key), "_bps, as throughput_bps does")
	}
	return nil
}

var bareDelay = text.Pattern(`(?i)(?:^|[\s.])(delay|jitter)\s*=\s*([1-9][\d.]*)(?:\s|$)`)

// DoubtDelay returns a note if some KEY=VALUE settings give a delay or jitter of a second or
// more without a unit, which other tools would read as milliseconds. Otherwise it returns "".
func DoubtDelay(settings string) string {
	found := bareDelay().FindStringSubmatch(settings)
	if found == nil {
		return ""
	}
	return fmt.Sprintf(`a %s of %s is in seconds; write "%[2]sms" for milliseconds, or "%[2]ss" if you mean it`, found[1], text.Clip(found[2]))
}

// Share reads a probability: 0.05 or 5%.
func Share(s string) (float64, error) {
	n, err := Ratio(s)
	switch {
	case err != nil:
		return 0, notA(s, "a share", `0.05 or "5%"`)
	case n > 1 && n <= 100 && !strings.Contains(s, "%"):
		return 0, fmt.Errorf(`%s is above 1; for a percentage write "%s%%"`, s, s)
	case n < 0 || n > 1:
		return 0, fmt.Errorf(`%s is out of range; give a share from 0 to 1, or from "0%%" to "100%%"`, text.Clip(s))
	}
	return n, nil
}

var lengthUnits = map[string]float64{
	"": 1, "m": 1, "metre": 1, "metres": 1, "meter": 1, "meters": 1, "km": 1000, "cm": 0.01,
}

// Metres reads a length or a coordinate.
func Metres(s string) (float64, error) {
	n, err := scaled(s, lengthUnits, "a distance", `120 (metres) or "1.5km"`)
	if math.Abs(n) > MaxDistance {
		return 0, fmt.Errorf("%s is too far; the most is %g metres", text.Clip(s), MaxDistance)
	}
	return n, err
}

var speedUnits = map[string]float64{"": 1, "m/s": 1, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "mph": 0.44704}

// Speed reads a speed, in metres a second.
func Speed(s string) (float64, error) {
	const most = 1e6
	n, err := scaled(s, speedUnits, "a speed", `1.5 (metres a second) or "50km/h"`)
	if n < 0 || n > most {
		return 0, fmt.Errorf("%s is out of range; give a speed from 0 to %g m/s", text.Clip(s), most)
	}
	return n, err
}

// Decibels reads a ratio of powers.
func Decibels(s string) (float64, error) {
	return scaled(s, map[string]float64{"": 1, "db": 1}, "a number of decibels", "10")
}

// DBm reads a power, given in dBm or with a unit of watts.
func DBm(s string) (float64, error) {
	const what, example = "a power", `20 (dBm) or "100mW"`
	if milliwatts, err := scaled(s, map[string]float64{"w": 1000, "mw": 1}, what, example); err == nil && milliwatts > 0 {
		return 10 * math.Log10(milliwatts), nil
	}
	return scaled(s, map[string]float64{"": 1, "dbm": 1}, what, example)
}

// Watts reads the power that something draws.
func Watts(s string) (float64, error) {
	const most = 1e6
	if _, unit, _ := split(s); unit == "MW" {
		return 0, fmt.Errorf(`%s could be milli or mega; write a small m, or use "W"`, text.Clip(s))
	}
	n, err := scaled(s, map[string]float64{"": 1, "w": 1, "mw": 1e-3, "uw": 1e-6, "µw": 1e-6, "μw": 1e-6}, "a power", `"1.14W" or "820mW"`)
	if n < 0 || n > most {
		return 0, fmt.Errorf("%s is out of range; give a power from 0 to %g W", text.Clip(s), most)
	}
	return n, err
}

var energyUnits = map[string]float64{"": 1, "j": 1, "mj": 1e-3, "kj": 1e3, "mwh": 3.6, "wh": 3600, "kwh": 3.6e6}

// Joules reads an amount of energy.
func Joules(s string) (float64, error) {
	switch _, unit, _ := split(s); {
	case strings.HasSuffix(strings.ToLower(unit), "ah"):
		return 0, fmt.Errorf(`%s is a charge; multiply it by the voltage, so that 2000 mAh at 3.7 V is "7.4Wh"`, text.Clip(s))
	case unit == "MJ" || unit == "MWh":
		return 0, fmt.Errorf(`%s could be milli or mega; write a small m, or use "kJ" or "kWh"`, text.Clip(s))
	}
	return scaled(s, energyUnits, "an amount of energy", `"100J" or "2Wh"`)
}

var frequencyUnits = map[string]float64{"": 1, "hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}

// Hertz reads a frequency.
func Hertz(s string) (float64, error) {
	return scaled(s, frequencyUnits, "a frequency", `"2.4GHz"`)
}

var timeUnits = map[string]float64{
	"": 1, "s": 1, "sec": 1, "secs": 1, "second": 1, "seconds": 1,
	"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "msec": 1e-3,
	"m": 60, "min": 60, "mins": 60, "minute": 60, "minutes": 60, "h": 3600, "hour": 3600, "hours": 3600,
}

// Time reads a time that is not negative: "500ms", "1m30s", or a number of seconds.
func Time(s string) (time.Duration, error) {
	seconds, err := scaled(s, timeUnits, "a time", `"500ms", "2m" or a number of seconds`)
	if err != nil {
		compound, compoundErr := time.ParseDuration(strings.ToLower(strings.ReplaceAll(s, " ", "")))
		if compoundErr != nil || !compoundTime().MatchString(s) {
			return 0, err
		}
		seconds = compound.Seconds()
	}
	return Seconds(seconds)
}

var compoundTime = text.Pattern(`^\s*([\d.]+\s*\pL+\s*)+$`)

// Seconds converts a number of seconds from 0 to MaxTime.
func Seconds(n float64) (time.Duration, error) {
	switch {
	case n < 0:
		return 0, fmt.Errorf("%g s is negative; times count from 0", n)
	case n > MaxTime.Seconds():
		return 0, fmt.Errorf("%g s is too long; the most is a year", n)
	}
	return time.Duration(math.Round(n * 1e9)), nil
}

const maxRate = 1e12

var rateUnit = text.Pattern(`^(?i)([kmg]?)(bits?|bytes?|b|)(ps|/s|/sec|)$`)

// Rate reads a data rate in bits a second.
func Rate(s string) (float64, error) {
	const example = `"11Mbit", or "100kB" for bytes a second`
	// A lab gives each daemon this form, which spares it compiling two patterns.
	if digits, ok := strings.CutSuffix(s, "bit"); ok && strings.Trim(digits, "0123456789.") == "" {
		if n, err := strconv.ParseFloat(digits, 64); err == nil && n >= 1 && n <= maxRate {
			return n, nil
		}
	}
	n, unit, ok := split(s)
	parts := rateUnit().FindStringSubmatch(unit)
	if !ok || parts == nil {
		return 0, notA(s, "a rate", example)
	}
	if unit == "" && n > 0 && n < 1000 {
		return 0, fmt.Errorf(`%s has no unit; write "%gMbit", or "%gbit" if you mean bits a second`, s, n, n)
	}
	n *= map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[strings.ToLower(parts[1])]
	// A capital B means bytes, except in "MBPS", which is "Mbps" with the shift key held.
	if strings.HasPrefix(strings.ToLower(parts[2]), "byte") || parts[2] == "B" && parts[3] != "PS" {
		n *= 8
	}
	if n < 1 || n > maxRate {
		return 0, fmt.Errorf(`%s is out of range; give a rate from "1bit" to "1000Gbit"`, text.Clip(s))
	}
	return n, nil
}

// Bool reads a switch.
func Bool(s string) (bool, error) {
	switch strings.ToLower(strings.TrimSpace(s)) {
	case "true", "yes", "on", "1":
		return true, nil
	case "false", "no", "off", "0":
		return false, nil
	}
	return false, notA(s, "a switch", "true or false")
}
