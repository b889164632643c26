package nodefs

import (
	"errors"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"
)

// OwnRun gives a process that has a mount namespace to itself a /run in memory. It shows all
// of the machine's but its labs and named namespaces, so a lab made there ends with the process.
func OwnRun() error {
	original, err := os.Open("/run")
	if err != nil {
		return err
	}
	defer original.Close()
	entries, err := original.ReadDir(0)
	if err = errors.Join(err, unix.Mount("", "/", "", unix.MS_SLAVE|unix.MS_REC, "")); err == nil {
		err = unix.Mount("tmpfs", "/run", "tmpfs", 0, "mode=755")
	}
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if path := filepath.Join("/run", entry.Name()); !slices.Contains(leftOut, path) {
			_ = showEntry(int(original.Fd()), entry, path) // What has gone, or is closed to this user, stays out.
		}
	}
	return os.Mkdir(labsDir, 0o700)
}
