package node

import (
	"errors"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/machine"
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
func (u *undoList) setSysctl(key, value string) error {
	before, err := machine.ReadSysctl(key)
	if err != nil || before == value {
		return err
	}
	if err := machine.WriteSysctl(key, value); err != nil {
		return err
	}
	u.add(func() error { return machine.UnlessGone(machine.WriteSysctl(key, before)) })
	return nil
}
