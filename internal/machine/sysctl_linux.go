package machine

import (
	"errors"
	"io/fs"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/problem"
)

// sysctlDir shows the calling thread's network namespace. Its files are opened without
// package os, which would take twice the system calls for the sake of Go's poller.
const sysctlDir = "/proc/sys/net/"

// SysctlKey returns the key of one of an interface's settings.
func SysctlKey(family, device, name string) string { return family + "/conf/" + device + "/" + name }

// ReadSysctl returns a network setting, such as "ipv4/ip_forward".
func ReadSysctl(key string) (string, error) {
	var value [128]byte
	n, err := useSysctl("read", key, unix.O_RDONLY, unix.Read, value[:])
	return strings.TrimSpace(string(value[:n])), err
}

// WriteSysctl changes a network setting.
func WriteSysctl(key, value string) error {
	_, err := useSysctl("write", key, unix.O_WRONLY, unix.Write, []byte(value))
	if errors.Is(err, unix.EROFS) || errors.Is(err, fs.ErrPermission) {
		return problem.Machinef("%w; in a container, make /proc/sys writable, as --privileged does", err)
	}
	return err
}

func useSysctl(verb, key string, mode int, call func(int, []byte) (int, error), value []byte) (n int, err error) {
	fd, err := unix.Open(sysctlDir+key, mode|unix.O_CLOEXEC, 0)
	if err == nil {
		n, err = call(fd, value)
		unix.Close(fd)
	}
	if err != nil {
		return 0, &fs.PathError{Op: verb, Path: sysctlDir + key, Err: err}
	}
	return n, nil
}
