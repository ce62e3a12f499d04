package block

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// PreferHugePages asks for 2 MB pages under and around an untouched allocation:
// first touch is several times cheaper, and the stencil misses the TLB less.
func PreferHugePages(memory []byte) {
	const hugePage, worthwhile = 2 << 20, 256 << 10
	if len(memory) < worthwhile {
		return
	}
	// Go maps its heap in aligned pieces of 4 MB, so the whole pages are the heap's.
	start := uintptr(unsafe.Pointer(&memory[0]))
	first := start &^ (hugePage - 1)
	end := (start + uintptr(len(memory)) + hugePage - 1) &^ (hugePage - 1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, first, end-first, unix.MADV_HUGEPAGE) // advice only
}
