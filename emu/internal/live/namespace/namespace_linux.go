// Package namespace makes, enters and removes the network namespaces of nodes.
// A name is the path at which one is mounted. Each carries its lab's mark, so that clean-up after a crash can tell it from
// a stranger's namespace of the same name.
package namespace

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"

	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/internal/machine"
)

// loopbackIndex is the same in every namespace.
const loopbackIndex = 1

// Create makes a named namespace with loopback up, and runs build inside it.
// The mark is in place before the name is, so no crash leaves a name unmarked.
func Create(name, mark string, build func() error) error {
	return runInside(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() error {
		if err := machine.BringUp(machine.Link{Name: "lo", Alias: mark}); err != nil {
			return fmt.Errorf("setting up loopback: %w", err)
		}
		if err := bindName(name); err != nil {
			return err
		}
		return build()
	})
}

func bindName(name string) error {
	file, err := os.OpenFile(name, os.O_RDONLY|os.O_CREATE|os.O_EXCL, 0)
	if err != nil {
		return cmp.Or(CheckFree(name), err)
	}
	file.Close()
	if err := unix.Mount("/proc/thread-self/ns/net", name, "", unix.MS_BIND, ""); err != nil {
		return fmt.Errorf("mounting %s: %w", name, err)
	}
	return nil
}

// Do runs work inside a namespace. Sockets that it opens and children that it
// starts stay there; goroutines that it starts do not.
func Do(name string, work func() error) error {
	return runInside(func() error { return Join(name) }, work)
}

// Join moves the calling thread into a namespace for good.
func Join(name string) error {
	target, err := netns.GetFromPath(name)
	if err != nil {
		return fmt.Errorf("opening namespace %s: %w", filepath.Base(name), err)
	}
	defer target.Close()
	return netns.Set(target)
}

func runInside(enter, work func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	original, err := netns.GetFromPath("/proc/thread-self/ns/net")
	if err != nil {
		return fmt.Errorf("finding the current namespace: %w", err)
	}
	defer original.Close()
	if err := enter(); err != nil {
		return fmt.Errorf("entering a network namespace: %w", err)
	}
	defer func() {
		if err := netns.Set(original); err != nil {
			// Going on would run the caller's code in the wrong network.
			panic(fmt.Sprintf("cannot leave a node's namespace: %v", err))
		}
	}()
	return work()
}

// Open returns a handle on a namespace, for moving an interface into it.
func Open(name string) (*os.File, error) { return os.Open(name) }

// CheckFree returns an error if the name is taken, by anyone.
func CheckFree(name string) error {
	if _, err := os.Lstat(name); err == nil {
		return fmt.Errorf("a namespace called %s exists already and is not this lab's; choose another name with --lab", filepath.Base(name))
	}
	return nil
}

// ShareDir makes Dir a shared mount point, as `ip netns add` does. Otherwise a
// later `ip netns add` would bury our mounts where they cannot be removed. It
// calls beforeMounting if that takes a mount of its own.
func ShareDir(beforeMounting func() error) error {
	if err := os.MkdirAll(Dir, 0o755); err != nil {
		return err
	}
	share := func() error { return unix.Mount("", Dir, "", unix.MS_SHARED|unix.MS_REC, "") }
	err := share()
	if errors.Is(err, unix.EINVAL) {
		if err := beforeMounting(); err != nil {
			return err
		}
		if err = unix.Mount(Dir, Dir, "", unix.MS_BIND|unix.MS_REC, ""); err == nil {
			err = share()
		}
	}
	if err != nil {
		return fmt.Errorf("mounting %s: %w", Dir, err)
	}
	return nil
}

// UnshareDir undoes ShareDir's mount, unless somebody has come to use it.
func UnshareDir() {
	if entries, err := os.ReadDir(Dir); err == nil && len(entries) == 0 {
		_ = unix.Unmount(Dir, 0)
		_ = os.Remove(Dir)
	}
}
