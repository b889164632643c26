package node

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/problem"
)

// An undoList records what the daemon opened or changed, to put it back.
type undoList []func() error

func (u *undoList) add(step func() error) { *u = append(*u, step) }

func (u *undoList) closeLater(fd int) { u.add(func() error { return unix.Close(fd) }) }

func (u *undoList) run() error {
	var failures []error
	for _, step := range slices.Backward(*u) {
		failures = append(failures, step())
	}
	return errors.Join(failures...)
}

// setSysctl changes a setting until the list is run.
func (u *undoList) setSysctl(path, value string) error {
	before, err := readSysctl(path)
	if err != nil || before == value {
		return err
	}
	if err := writeSysctl(path, value); err != nil {
		return err
	}
	u.add(func() error { return unlessGone(writeSysctl(path, before)) })
	return nil
}

// unlessGone forgives a failure to change an interface that no longer exists.
func unlessGone(err error) error {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ENODEV) {
		return nil
	}
	return err
}

func sysctlPath(family, device, key string) string {
	return "/proc/sys/net/" + family + "/conf/" + device + "/" + key
}

func readSysctl(path string) (string, error) {
	value, err := os.ReadFile(path)
	return strings.TrimSpace(string(value)), err
}

func writeSysctl(path, value string) error {
	return refused("changing a sysctl", os.WriteFile(path, []byte(value), 0))
}

// refused words an error from the kernel, with the fix where there is one.
func refused(doing string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrPermission):
		return problem.Machinef("%s: %w; the daemon needs root, so run it with sudo (in a container, add NET_ADMIN and NET_RAW)", doing, err)
	case errors.Is(err, unix.EROFS):
		return problem.Machinef("%s: %w; in a container, make /proc/sys writable, as --privileged does", doing, err)
	}
	return fmt.Errorf("%s: %w", doing, err)
}
