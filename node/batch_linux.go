package node

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	// batchSize is how many frames one system call moves.
	batchSize = 64
	// slotSize holds the largest frame that offloads make. It is no multiple of
	// the page size, lest all headers compete for the same cache lines.
	slotSize = 64<<10 + 128
)

// A batch is the memory for recvmmsg or sendmmsg. It lies outside Go's heap, so
// that only the pages that frames have touched cost anything.
type batch struct {
	memory   []byte
	slotSize int
	vectors  [batchSize]unix.Iovec
	messages [batchSize]mmsghdr
}

func newBatch(slotSize int, undo *undoList) (*batch, error) {
	memory, err := unix.Mmap(-1, 0, batchSize*slotSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return nil, err
	}
	undo.add(func() error { return unix.Munmap(memory) })
	_ = unix.Madvise(memory, unix.MADV_NOHUGEPAGE) // refused by a kernel that has none
	b := &batch{memory: memory, slotSize: slotSize}
	for i := range b.messages {
		b.vectors[i].Base = unsafe.SliceData(b.slot(i)) // unlike &slot[0], it does not touch the page
		b.vectors[i].SetLen(slotSize)
		b.messages[i].header.Iov = &b.vectors[i]
		b.messages[i].header.SetIovlen(1)
	}
	return b, nil
}

func (b *batch) slot(i int) []byte {
	end := (i + 1) * b.slotSize
	return b.memory[i*b.slotSize : end : end]
}
