package labdir

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/meshlab-emu/meshlab/emu/internal/live/namespace"
	"github.com/meshlab-emu/meshlab/internal/machine"
	"github.com/meshlab-emu/meshlab/internal/problem"
	"github.com/meshlab-emu/meshlab/topologies"
)

// ErrClaimed says that a living process holds the lab.
var ErrClaimed = errors.New("the lab is held by another process")

const (
	// mountMarker exists while the mount on namespace.Dir is ours to undo.
	mountMarker = rootsRoot + "/.mounted-netns"
	// guardFile is locked in place of root's folder, which any user could lock for ever.
	guardFile = rootsRoot + ".lock"
)

// A Claim is the sole right to build or clear a lab. The kernel ends it with
// its process, which is how a dead lab is known.
type Claim struct {
	Dir
	lock *os.File
}

// Claim takes the lab's lock, and clears what a dead lab of the name has left.
func (d Dir) Claim() (*Claim, error) {
	claim := &Claim{Dir: d}
	err := exclusively(func() (err error) {
		if err := errors.Join(mkdir(Root(), 0o755), mkdir(d.path(), 0o711)); err != nil {
			return err
		}
		if claim.lock, err = os.OpenFile(d.path("lock"), os.O_RDWR|os.O_CREATE, 0o600); err != nil {
			return err
		}
		err = unix.FcntlFlock(claim.lock.Fd(), unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_WRLCK})
		if errors.Is(err, unix.EAGAIN) {
			return ErrClaimed
		}
		return err
	})
	if err == nil {
		err = claim.clear()
	}
	if err != nil {
		claim.lock.Close()
		return nil, err
	}
	return claim, nil
}

// Claimed reports whether a living process holds the lab.
func (d Dir) Claimed() bool {
	lock, err := os.Open(d.path("lock"))
	if err != nil {
		return false
	}
	defer lock.Close()
	holder := unix.Flock_t{Type: unix.F_WRLCK}
	return unix.FcntlFlock(lock.Fd(), unix.F_OFD_GETLK, &holder) == nil && holder.Type != unix.F_UNLCK
}

// Begin records the nodes that are about to be made, and returns their mark.
func (c *Claim) Begin(s *topologies.Scenario, nodes []Node, owner, keeper Process) (mark string, err error) {
	record := Record{
		Mark:  fmt.Sprintf("meshlab %s %s", c.Dir, rand.Text()),
		Owner: owner, Keeper: keeper, Nodes: nodes,
	}
	hosts := []byte("127.0.0.1 localhost\n::1 localhost\n")
	for _, node := range s.Endpoints {
		if err := namespace.CheckFree(c.Namespace(node.Name)); err != nil {
			return "", err
		}
		hosts = fmt.Appendf(hosts, "%s %s\n", node.Address, node.Name)
		if node.IPv6.IsValid() {
			hosts = fmt.Appendf(hosts, "%s %s\n", node.IPv6, node.Name)
		}
	}
	text, err := json.Marshal(record)
	if err != nil {
		return "", err
	}
	err = errors.Join(os.MkdirAll(filepath.Dir(c.Log("")), 0o700), writePublic(c.Hosts(), hosts), writePublic(c.path("lab.json"), text))
	if err != nil {
		return "", err
	}
	if Rootless() {
		return record.Mark, c.mountMemory()
	}
	return record.Mark, exclusively(func() error {
		return namespace.ShareDir(func() error { return os.WriteFile(mountMarker, nil, 0o600) })
	})
}

// inMemory are the folders that a lab without root mounts in its own mount namespace.
// What is in them then ends with the lab, even what its user could not remove.
func (c *Claim) inMemory() []string { return []string{c.Run(""), c.Names()} }

func (c *Claim) mountMemory() (err error) {
	for _, dir := range c.inMemory() {
		err = errors.Join(err, os.Mkdir(dir, 0o700), unix.Mount("tmpfs", dir, "tmpfs", 0, "mode=700"))
	}
	return err
}

// Release removes all that the lab made, and gives up the claim. If that
// fails the record stays, for another try.
func (c *Claim) Release() error {
	defer c.lock.Close()
	if err := c.clear(); err != nil {
		return err
	}
	return exclusively(func() error {
		if err := os.RemoveAll(c.path()); err != nil {
			return err
		}
		removeRootIfEmpty()
		return nil
	})
}

// ClearAbandoned removes the dead labs that were to end with a test or a sweep.
// Nobody will take those down. A dead lab of `up` stays, for the sake of its logs.
func ClearAbandoned() {
	dirs, _ := List()
	for _, d := range dirs {
		record, err := d.Record()
		if d.Claimed() || record.Owner.Dedicated || err != nil && !errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if claim, err := d.Claim(); err == nil {
			_ = claim.Release() // After a failure the record stays, and `down` reports the cause.
		}
	}
}

// Tidy removes what a process left that was killed while no lab had a folder.
func Tidy() {
	_, rootErr := os.Stat(Root())
	_, guardErr := os.Stat(guardFile)
	if rootErr == nil || guardErr == nil && !Rootless() {
		_ = exclusively(func() error { // The next command tries again.
			removeRootIfEmpty()
			return nil
		})
	}
}

func removeRootIfEmpty() {
	if others, err := List(); err != nil || len(others) > 0 {
		return
	}
	if _, err := os.Stat(mountMarker); err == nil && !Rootless() {
		namespace.UnshareDir()
		_ = os.Remove(mountMarker)
	}
	_ = os.Remove(Root())
}

func (c *Claim) clear() error {
	record, err := c.Record()
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	names := make([]string, len(record.Nodes))
	for i, node := range record.Nodes {
		names[i] = c.Namespace(node.Name)
	}
	if err := namespace.Remove(names, record.Mark); err != nil {
		return err
	}
	record.Keeper.end()
	if Rootless() {
		for _, dir := range c.inMemory() {
			_ = unix.Unmount(dir, unix.MNT_DETACH) // Only the lab's own process has these.
		}
	}
	return errors.Join(os.RemoveAll(c.path("lab.json")), os.RemoveAll(c.path("private")))
}

// exclusively runs work while no other process adds or removes a lab's folder.
func exclusively(work func() error) error {
	for {
		guard, err := openGuard()
		if errors.Is(err, errGone) {
			continue
		} else if err != nil {
			return err
		}
		err = unix.Flock(int(guard.Fd()), unix.LOCK_EX)
		if err == nil && isStillLinked(guard) {
			if err = work(); guard.Name() == guardFile {
				err = errors.Join(err, os.Remove(guardFile))
			}
			return errors.Join(err, guard.Close())
		}
		guard.Close()
		if err != nil && !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}

// errGone says that the folder of labs was removed, as empty, just after it was made.
var errGone = errors.New("the folder is gone")

func openGuard() (*os.File, error) {
	if !Rootless() {
		return os.OpenFile(guardFile, os.O_RDWR|os.O_CREATE, 0o600)
	}
	if err := os.Mkdir(Root(), 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, problem.Machinef("cannot keep your labs there: %w; name another folder in $%s", err, machine.LabsVariable)
	}
	guard, err := os.Open(Root())
	if errors.Is(err, fs.ErrNotExist) {
		err = errGone
	}
	if refusal := checkRoot(); refusal != nil {
		guard.Close()
		return nil, refusal
	}
	return guard, err
}

func isPrivate(info fs.FileInfo) bool {
	return info.IsDir() && info.Mode().Perm() == 0o700 && int(info.Sys().(*syscall.Stat_t).Uid) == os.Geteuid()
}

// isStillLinked reports whether a file still has its name, after a wait for its lock.
func isStillLinked(file *os.File) bool {
	held, heldErr := file.Stat()
	named, namedErr := os.Stat(file.Name())
	return heldErr == nil && namedErr == nil && os.SameFile(held, named)
}

// mkdir gives a new folder exactly the mode, whatever the umask.
func mkdir(path string, mode fs.FileMode) error {
	if err := os.Mkdir(path, mode); !errors.Is(err, fs.ErrExist) {
		return cmp.Or(err, os.Chmod(path, mode))
	}
	return nil
}

// writePublic writes a file that everyone may read, whole or not at all.
func writePublic(path string, content []byte) error {
	draft := path + ".draft"
	if err := errors.Join(os.WriteFile(draft, content, 0o644), os.Chmod(draft, 0o644)); err != nil {
		return err
	}
	return os.Rename(draft, path)
}
