// Package hugepage makes large slices that are about to be filled. Touching fresh memory page by page takes a third of
// an import's time on a virtual machine, and huge pages remove most of that.
package hugepage

import "unsafe"

const size = 2 << 20

// Make is make([]T, n).
func Make[T any](n int) []T {
	made := make([]T, n)
	if n > 0 {
		bytes := unsafe.Slice((*byte)(unsafe.Pointer(&made[0])), uintptr(n)*unsafe.Sizeof(made[0]))
		if skip := int(-uintptr(unsafe.Pointer(&made[0])) % size); len(bytes) >= skip+size {
			advise(bytes[skip : skip+(len(bytes)-skip)/size*size])
		}
	}
	return made
}
