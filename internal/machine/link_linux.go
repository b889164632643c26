package machine

import (
	"fmt"
	"net"
	"net/netip"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

// A Link is how an interface is to be. What is zero stays as it is.
type Link struct {
	Name, Alias string
	MAC         []byte
	MTU         int
	NoARP       bool
}

// BringUp sets an interface up in one request. Package netlink takes one for each
// setting, and a lab does this three times for every node.
func BringUp(link Link) error {
	header := nl.NewIfInfomsg(unix.AF_UNSPEC)
	if header.Flags = unix.IFF_UP; link.NoARP {
		header.Flags |= unix.IFF_NOARP
	}
	header.Change = header.Flags
	request := nl.NewNetlinkRequest(unix.RTM_SETLINK, unix.NLM_F_ACK)
	request.AddData(header)
	add := func(wanted bool, attribute int, value []byte) {
		if wanted {
			request.AddData(nl.NewRtAttr(attribute, value))
		}
	}
	add(true, unix.IFLA_IFNAME, nl.ZeroTerminated(link.Name))
	add(link.Alias != "", unix.IFLA_IFALIAS, []byte(link.Alias))
	add(link.MAC != nil, unix.IFLA_ADDRESS, link.MAC)
	add(link.MTU > 0, unix.IFLA_MTU, nl.Uint32Attr(uint32(link.MTU)))
	_, err := request.Execute(unix.NETLINK_ROUTE, 0)
	return err
}

// LinkIndex returns an interface's number, without the cost of all its other attributes.
func LinkIndex(name string) (int, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return 0, err
	}
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	defer unix.Close(fd)
	err = unix.IoctlIfreq(fd, unix.SIOCGIFINDEX, request)
	return int(request.Uint32()), err
}

// RadioName returns the interface of a node's radio, on whichever machine the node is.
func RadioName(radio int) string { return fmt.Sprintf("radio%d", radio) }

// SendDrops returns how many frames an interface has had no room for, or zero if it is gone.
func SendDrops(name string) int {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return 0
	}
	return int(link.Attrs().Statistics.TxDropped)
}

// NoQueue is the discipline that leaves an interface without a queue.
func NoQueue(index int) netlink.Qdisc {
	return &netlink.GenericQdisc{QdiscAttrs: netlink.QdiscAttrs{LinkIndex: index, Parent: netlink.HANDLE_ROOT}, QdiscType: "noqueue"}
}

// IPNet returns a prefix as package netlink takes it. It keeps the address's host bits.
func IPNet(prefix netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: prefix.Addr().AsSlice(), Mask: net.CIDRMask(prefix.Bits(), prefix.Addr().BitLen())}
}
