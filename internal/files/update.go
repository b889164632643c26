package files

import (
	"bytes"
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// ErrChanged says that a file is no longer as it was read.
var ErrChanged = errors.New("the file has changed meanwhile")

// ErrReadOnly says that a file itself may not be written. A folder that may not gives fs.ErrPermission.
var ErrReadOnly = errors.New("the file is read-only")

// Changed reports whether Update would return ErrChanged.
func Changed(path string, old []byte) bool {
	_, err := unchanged(path, old)
	return errors.Is(err, ErrChanged)
}

// Update writes data to a regular file that still holds old, or with old nil to one that
// does not exist. The file is written whole or not at all, and keeps its mode and owner.
func Update(path string, old, data []byte) error {
	info, err := unchanged(path, old)
	if err != nil || old != nil && bytes.Equal(old, data) {
		return err
	}
	if info != nil && !writable(path, info) {
		return naming(path, ErrReadOnly)
	}
	draft := filepath.Join(filepath.Dir(path), "."+rand.Text()+".tmp")
	defer os.Remove(draft)
	if err := writeDraft(draft, info, data); err != nil {
		return naming(path, err)
	}
	// Unlike a rename, a link fails if the file has appeared. Some file systems have no links.
	if old == nil && os.Link(draft, path) == nil {
		return nil
	}
	// Writing may have taken a while.
	if _, err := unchanged(path, old); err != nil {
		return err
	}
	return os.Rename(draft, path)
}

// unchanged returns nil for a file that is absent, and should be.
func unchanged(path string, old []byte) (fs.FileInfo, error) {
	info, err := os.Lstat(path)
	switch absent := errors.Is(err, fs.ErrNotExist); {
	case absent && old == nil:
		return nil, nil
	case err != nil && !absent:
		return nil, err
	case absent || old == nil || !info.Mode().IsRegular() || info.Size() != int64(len(old)):
		return nil, ErrChanged
	}
	now, err := os.ReadFile(path)
	if err == nil && !bytes.Equal(now, old) {
		err = ErrChanged
	}
	return info, err
}

// writable is needed because a rename ignores the permissions of what it replaces.
func writable(path string, info fs.FileInfo) bool {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	return err == nil && file.Close() == nil && info.Mode()&0o222 != 0
}

func writeDraft(path string, like fs.FileInfo, data []byte) error {
	mode := fs.FileMode(0o644)
	if like != nil {
		mode = like.Mode().Perm()
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	if like == nil {
		handOver(path)
	} else {
		// Some file systems have neither owners nor modes, and the content matters more.
		copyOwner(file, like)
		_ = file.Chmod(mode)
	}
	_, err = file.Write(data)
	return errors.Join(err, file.Sync(), file.Close())
}
