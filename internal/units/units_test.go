package units

import (
	"math"
	"testing"
)

func asFloat[T ~int | ~int64](parse func(string) (T, error)) func(string) (float64, error) {
	return func(s string) (float64, error) {
		n, err := parse(s)
		return float64(n), err
	}
}

var quantities = map[string]struct {
	parse   func(string) (float64, error)
	means   map[string]float64
	refused []string
}{
	"rate": {Rate, map[string]float64{
		"11Mbit": 11e6, "11 Mbps": 11e6, "11MBPS": 11e6, "11mbit/s": 11e6, "11 Mb/s": 11e6, "11M": 11e6, "11000000": 11e6, "1.1e7": 11e6,
		"100kB": 8e5, "100 KB/s": 8e5, "100kBps": 8e5, "100 kbytes/s": 8e5, "256.0kb": 256e3, "11\u00a0Mbit": 11e6, "300bit": 300,
	}, []string{"11", "0", "-1Mbit", "fast", "11 Mhz", "5,5Mbit"}},
	"share": {Share, map[string]float64{"0.05": 0.05, "5%": 0.05, " 5 % ": 0.05, "1": 1, "100%": 1, ".5": 0.5}, []string{"5", "101%", "-0.1", "0,05"}},
	"time": {asFloat(Time), map[string]float64{
		"500ms": 5e8, "0.5": 5e8, "500 MS": 5e8, "2m": 120e9, "2 min": 120e9, "1m30s": 90e9, "1m 30s": 90e9, "9µs": 9e3, "0": 0,
	}, []string{"-1s", "1 000s", "1:30", "9000h", "soon"}},
	"metres": {Metres, map[string]float64{"120": 120, "120 m": 120, "1.5KM": 1500, "−3": -3}, []string{"2e9", "3ft", "1,500"}},
	"speed":  {Speed, map[string]float64{"1.5": 1.5, "36 km/h": 10, "2m/s": 2}, []string{"-1", "1e7"}},
	"power":  {DBm, map[string]float64{"20": 20, "-85 dBm": -85, "100mW": 20, "1 W": 30}, []string{"0W", "3dB"}},
	"whole":  {asFloat(Whole), map[string]float64{"3": 3, "3.0": 3, "1e3": 1000, "-2": -2}, []string{"3.5", "1e10"}},
	"bytes":  {asFloat(Bytes), map[string]float64{"512": 512, "512 B": 512, "1kB": 1000, "1KiB": 1024}, []string{"0.5"}},
	"hertz":  {Hertz, map[string]float64{"2.4GHz": 2.4e9, "914 mhz": 914e6}, []string{"2.4G"}},
}

func TestSpellings(t *testing.T) {
	for name, q := range quantities {
		for s, want := range q.means {
			if got, err := q.parse(s); err != nil || math.Abs(got-want) > 1e-12*math.Abs(want) {
				t.Errorf("%s %q = %v, %v; want %v", name, s, got, err, want)
			}
		}
		for _, s := range append(q.refused, "", "nan", "inf", "-inf", "1e999") {
			if got, err := q.parse(s); err == nil {
				t.Errorf("%s %q = %v; want an error", name, s, got)
			}
		}
	}
}

func FuzzQuantities(f *testing.F) {
	for _, s := range []string{"11 Mbps", "5%", "1m30s", "1e308km", "1e308W"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		for name, q := range quantities {
			if n, err := q.parse(s); err == nil && (math.IsNaN(n) || math.IsInf(n, 0)) {
				t.Errorf("%s %q = %v", name, s, n)
			}
		}
	})
}
