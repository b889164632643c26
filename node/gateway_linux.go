package node

import (
	"net/netip"

	"github.com/vishvananda/netlink"

	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/meshdevice"
	"github.com/meshlab-emu/meshlab/internal/problem"
)

// forwardTo lets the kernel forward what arrives on mesh0, and on the interface
// that leads to a wired network. It leaves ip_forward alone, since writing that
// resets other settings on every interface.
func forwardTo(network netip.Prefix, undo *undoList) error {
	routes, err := netlink.RouteGet(network.Masked().Addr().AsSlice())
	var wired netlink.Link
	if err == nil && len(routes) > 0 {
		wired, err = netlink.LinkByIndex(routes[0].LinkIndex)
	}
	if err != nil || wired == nil || wired.Attrs().Name == meshdevice.Name || wired.Attrs().EncapType == "loopback" {
		return problem.Inputf("no interface leads to the wired network %v: bring it up with an address or a route first", network)
	}
	if err := undo.setSysctl(machine.SysctlKey("ipv4", wired.Attrs().Name, "forwarding"), "1"); err != nil {
		return err
	}
	return machine.WriteSysctl(machine.SysctlKey("ipv4", meshdevice.Name, "forwarding"), "1")
}
