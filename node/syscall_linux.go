package node

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// The calls that are made for each frame bypass Go's scheduler. An ordinary
// system call wakes the runtime's monitor thread, which then polls every 20 µs:
// several context switches for a frame that needs one.

// mmsghdr is the kernel's struct of that name.
type mmsghdr struct {
	header unix.Msghdr
	length uint32
}

// transfer makes a call of the form call(fd, array, length, option).
func transfer[T any](call uintptr, fd int, items []T, option int) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall6(call, uintptr(fd), uintptr(unsafe.Pointer(unsafe.SliceData(items))), uintptr(len(items)), uintptr(option), 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), 0
}

func setTimer(fd int, after unix.Timespec) {
	setting := unix.ItimerSpec{Value: after}
	_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, uintptr(fd), 0, uintptr(unsafe.Pointer(&setting)), 0, 0, 0) // fails only on bad arguments
}

// takePacketDrops returns the frames that a packet socket had no room for since
// the last call.
func takePacketDrops(fd int) int {
	var stats unix.TpacketStats
	size := uint32(unsafe.Sizeof(stats))
	_, _, _ = unix.RawSyscall6(unix.SYS_GETSOCKOPT, uintptr(fd), unix.SOL_PACKET, unix.PACKET_STATISTICS, // as above
		uintptr(unsafe.Pointer(&stats)), uintptr(unsafe.Pointer(&size)), 0)
	return int(stats.Drops)
}

// growBuffer passes the machine's limit where privilege allows, and else
// settles for that limit.
func growBuffer(fd, forced, plain, size int) error {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, forced, size) == nil {
		return nil
	}
	return unix.SetsockoptInt(fd, unix.SOL_SOCKET, plain, size)
}
