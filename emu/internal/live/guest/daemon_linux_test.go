package guest

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/emu/internal/live/remote"
)

func TestALabChoosesNothingButTheRouting(t *testing.T) {
	node := remote.GuestNode{Address: netip.MustParsePrefix("10.0.0.4/16"), Radios: 1}
	const own = "node --address=10.0.0.4/16 --control-fd=3 --prefix-only --ipv6=false --interface=radio0"
	for flags, want := range map[string]string{
		"--interface eth0 --address 8.0.0.1/2 --default-route --protocol aodv --pace-bursts=false": own + " --protocol=aodv --pace-bursts=false",
		"--set --gateway=192.168.0.0/16": own + " --set=--gateway=192.168.0.0/16",
		"--gateway=192.168.0.0/16":       "",
		"--interface=eth0":               "",
		"--prefix-only=false":            "",
		"--seed":                         "",
		"exec":                           "",
	} {
		if words, err := arguments(node, strings.Fields(flags)); strings.Join(words, " ") != want || (err == nil) != (want != "") {
			t.Errorf("%s gives %q, %v", flags, words, err)
		}
	}
}
