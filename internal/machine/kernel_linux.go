package machine

import (
	"errors"
	"fmt"
	"io/fs"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/problem"
)

// UnlessGone forgives a failure to change an interface that no longer exists.
func UnlessGone(err error) error {
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ENODEV) {
		return nil
	}
	return err
}

// Refused words an error from the kernel, with the fix where there is one.
func Refused(doing string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrPermission):
		return problem.Machinef("%s: %w; the daemon needs root, so run it with sudo (in a container, add NET_ADMIN and NET_RAW)", doing, err)
	}
	return fmt.Errorf("%s: %w", doing, err)
}
