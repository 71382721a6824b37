package kv

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/windows"
)

// flushMappedFiles hands the pages that were changed through a map to the file system, which FlushFileBuffers alone does
// not do. Badger tells nobody where its maps are, so this flushes every writable one in the process.
func flushMappedFiles() error {
	const mapped = 0x40000 // MEM_MAPPED
	var region windows.MemoryBasicInformation
	for at := uintptr(0); windows.VirtualQuery(at, &region, unsafe.Sizeof(region)) == nil; at = region.BaseAddress + region.RegionSize {
		if region.Type != mapped || region.State != windows.MEM_COMMIT || region.Protect != windows.PAGE_READWRITE {
			continue
		}
		err := windows.FlushViewOfFile(region.BaseAddress, region.RegionSize)
		if err != nil && !errors.Is(err, windows.ERROR_INVALID_ADDRESS) { // else it was unmapped meanwhile
			return err
		}
	}
	return nil
}
