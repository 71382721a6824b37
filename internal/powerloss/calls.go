//go:build linux && (amd64 || arm64)

package powerloss

import (
	"fmt"
	"math"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// trapped are the calls that make something durable or change a name, as Go makes them.
var trapped = []uint32{
	unix.SYS_FSYNC, unix.SYS_FDATASYNC, unix.SYS_MSYNC, unix.SYS_CLOSE, unix.SYS_RENAMEAT, unix.SYS_RENAMEAT2, unix.SYS_UNLINKAT,
}

// span is some bytes of a file, or a folder.
type span struct {
	path     string
	from, to int64
}

// synced returns what a call makes durable, if anything.
func (c call) synced() (_ span, ok bool) {
	whole := span{path: fmt.Sprintf("/proc/%d/fd/%d", c.thread, c.args[0]), to: math.MaxInt64}
	switch c.number {
	case unix.SYS_FSYNC, unix.SYS_FDATASYNC:
		return whole, true
	case unix.SYS_CLOSE:
		return whole, c.writesThrough()
	case unix.SYS_MSYNC:
		if c.args[2]&unix.MS_SYNC != 0 {
			return c.mappedSpan()
		}
	}
	return span{}, false
}

// writesThrough reports whether the call's file was opened with O_DSYNC. Its writes count only at its close, which errs
// on the side of loss.
func (c call) writesThrough() bool {
	info, _ := os.ReadFile(fmt.Sprintf("/proc/%d/fdinfo/%d", c.thread, c.args[0]))
	var position, flags int64
	_, err := fmt.Sscanf(string(info), "pos: %d\nflags: %o", &position, &flags)
	return err == nil && flags&unix.O_DSYNC != 0
}

// mappedSpan finds the file behind the memory that msync names.
func (c call) mappedSpan() (_ span, ok bool) {
	address, length := c.args[0], c.args[1]
	maps, _ := os.ReadFile(fmt.Sprintf("/proc/%d/maps", c.thread))
	for line := range strings.Lines(string(maps)) {
		var start, end, offset uint64
		var rights string
		if _, err := fmt.Sscanf(line, "%x-%x %s %x", &start, &end, &rights, &offset); err != nil || address < start || address >= end {
			continue
		}
		_, path, isFile := strings.Cut(strings.TrimSpace(line), "/")
		from := int64(offset + address - start)
		return span{path: "/" + path, from: from, to: from + int64(length)}, isFile
	}
	return span{}, false
}
