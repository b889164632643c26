package lab

import (
	"sync"

	"github.com/meshlab-emu/meshlab/internal/machine"
)

// sysctls sets up new namespaces. They all start alike, so what the first had right is skipped in the rest.
type sysctls struct{ needless sync.Map }

// set sets all that a node relies on, since a new namespace copies the
// host's IPv4 settings. Interfaces made later take the "default" values.
func (s *sysctls) set(n *node) error {
	forward := "0"
	if n.forwardsInKernel() {
		forward = "1"
	}
	required := [][2]string{{"ipv4/ip_forward", forward}} // It goes first, since it resets others.
	for _, scope := range []string{"all", "default"} {
		for _, key := range []string{"rp_filter", "send_redirects", "accept_redirects", "arp_ignore", "arp_filter", "proxy_arp", "log_martians"} {
			required = append(required, [2]string{"ipv4/conf/" + scope + "/" + key, "0"})
		}
	}
	if n.role == ourDaemon { // This makes the kernel ignore the frames that our daemon reads.
		required = append(required, [2]string{"ipv4/conf/default/rp_filter", "1"})
	}
	required = append(required, [2]string{"ipv4/icmp_ratelimit", "0"}) // traceroute needs every reply
	for _, setting := range required {
		if err := s.write(n.role, setting[0], setting[1]); err != nil {
			return err
		}
	}
	// These may be refused: by a kernel without IPv6, in a user namespace, or
	// where the host allows only its own congestion control.
	for _, setting := range [][2]string{
		{"ipv6/conf/default/accept_dad", "0"}, {"ipv6/conf/default/router_solicitations", "0"},
		{"ipv4/ping_group_range", "0 2147483647"}, {"ipv4/tcp_congestion_control", "cubic"},
	} {
		_ = machine.WriteSysctl(setting[0], setting[1])
	}
	return nil
}

func (s *sysctls) write(of role, key, value string) error {
	step := struct {
		role
		key, value string
	}{of, key, value}
	needless, known := s.needless.Load(step)
	if !known {
		present, _ := machine.ReadSysctl(key)
		needless, _ = s.needless.LoadOrStore(step, present == value)
	}
	if needless == true {
		return nil
	}
	return machine.WriteSysctl(key, value)
}
