package machine

import (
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
