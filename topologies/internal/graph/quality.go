package graph

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

// meter turns what a file says of a link's quality into loss.
type meter struct {
	enabled bool
	scale   float64 // the cost of a perfect link, or 0 if costs are not ETX
}

// implausibleETX is a cost that no network has on its best link. Daemons that count in fixed point
// start at 256 or 1024.
const implausibleETX = 96

func newMeter(file *network, o Options) (meter, error) {
	m := meter{enabled: o.Quality, scale: o.ETXScale}
	if !m.enabled || m.scale > 0 || !strings.HasPrefix(strings.ToLower(strings.TrimSpace(file.Metric)), "etx") {
		return m, nil
	}
	var costs []float64
	for _, l := range file.Links {
		if forward, back := l.qualities(); l.Cost.given && !forward.given && !back.given {
			costs = append(costs, l.Cost.value)
		}
	}
	if len(costs) > 0 && slices.Min(costs) >= implausibleETX {
		return m, fmt.Errorf("the lowest cost is %g, far above a plausible ETX, so the costs must be scaled; "+
			"give the cost of a perfect link, such as etx_scale = 1024, or ignore them with link_quality = false", slices.Min(costs))
	}
	m.scale = 1
	return m, nil
}

// qualities returns the measured share of packets that get from source to target, and back. OLSR's
// link quality is what the source hears, and its neighbour link quality what the target does.
func (l link) qualities() (forward, back number) {
	p := l.Properties
	return cmp.Or(l.SourceTQ, p.NLQ, p.NeighborLinkQuality), cmp.Or(l.TargetTQ, p.LQ, p.LinkQuality)
}

func (m meter) losses(l link) (forward, back *float64, err error) {
	if !m.enabled {
		return nil, nil, nil
	}
	there, home := l.qualities()
	if !there.given && !home.given && m.scale > 0 && l.Cost.given {
		// ETX is 1 / (forward × back), and nothing says how it divides between the two.
		etx := l.Cost.value / m.scale
		if etx < 1 {
			return nil, nil, fmt.Errorf("the cost %g is below that of a perfect link, %g; correct it or etx_scale, or set link_quality = false", l.Cost.value, m.scale)
		}
		there = number{1 / math.Sqrt(etx), true}
		home = there
	}
	forward, errForward := lossOf(there)
	back, errBack := lossOf(home)
	return forward, back, cmp.Or(errForward, errBack)
}

func lossOf(quality number) (*float64, error) {
	if !quality.given {
		return nil, nil
	}
	if quality.value < 0 || quality.value > 1 {
		return nil, fmt.Errorf("the quality %g is not between 0 and 1; scale the file's qualities, or set link_quality = false", quality.value)
	}
	return new(1 - quality.value), nil
}
