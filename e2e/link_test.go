//go:build linux

package e2e

import (
	"strings"
	"testing"
)

func TestALinksSettingsChangeInARunningLab(t *testing.T) {
	l := up(t, scenario(t, "radio = { loss = 0 }\nrouting = { protocol = \"none\" }\nnodes = [{ count = 2, line = { spacing = 100 } }]\n"+tolerant))
	fastestPing := func() float64 { return l.sh("n1", "ping -c 5 -i 0.05 -s 972 n2").ok().number(`= ([\d.]+)/`) }
	l.do("link", "n1", "n2", "delay=100ms", "rate=80kbit").ok()
	if ms := fastestPing(); ms < 400 {
		t.Errorf("a ping took %g ms, though each way has 100 ms of delay and 100 ms of airtime", ms)
	}
	steer := l.prepare("steer")
	steer.Stdin = strings.NewReader("link n2 n1 loss=25%\n")
	steer.start().wait().ok()
	l.do("links").ok(`n1 +n2 .* 25\.0% .* 100 ms`, `n2 +n1 .* 25\.0%`)
	l.do("link", "n1", "n2", "delay=50").ok("a delay of 50 is in seconds")
	l.do("link", "n1", "n2", "los=1").exits(2, `did you mean "loss"`)
	l.do("link", "n1", "n2", "auto").ok()
	if ms := fastestPing(); ms >= 200 {
		t.Errorf("after auto, a ping took %g ms", ms)
	}
}
