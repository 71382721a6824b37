//go:build linux && (amd64 || arm64)

package powerloss

import (
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// ErrUnsupported means that the kernel, or a container, does not let a process watch its child's calls.
var ErrUnsupported = errors.New("seccomp notifications are not available")

// call is the kernel's seccomp_notif: a thread that waits at the start of a system call.
type call struct {
	id     uint64
	thread uint32
	_      uint32
	number int32
	_      uint32
	_      uint64
	args   [6]uint64
}

// verdict is the kernel's seccomp_notif_resp.
type verdict struct {
	id    uint64
	_     int64
	_     int32
	flags uint32
}

// runTrapped runs a command to its end. Each of some system calls waits until before has seen it.
func runTrapped(command *exec.Cmd, numbers []uint32, before func(call) error) error {
	listeners, ended := make(chan int, 1), make(chan error, 1)
	go func() {
		// The child inherits the filter from this thread, which is never unlocked, and so ends with the goroutine.
		runtime.LockOSThread()
		listener, err := trapThisThread(numbers)
		listeners <- listener
		if err == nil {
			err = command.Run()
		}
		ended <- err
	}()
	listener := <-listeners
	if listener < 0 {
		return <-ended
	}
	defer unix.Close(listener)
	var failure error
	for len(ended) == 0 {
		if waiting, ok := nextCall(listener); ok {
			failure = errors.Join(failure, before(waiting))
			resume(listener, waiting)
		}
	}
	return errors.Join(<-ended, failure)
}

func trapThisThread(numbers []uint32) (listener int, err error) {
	filter := []unix.SockFilter{{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS}} // loads the call's number
	for _, number := range numbers {
		filter = append(filter,
			unix.SockFilter{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: number, Jf: 1},
			unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_USER_NOTIF})
	}
	filter = append(filter, unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW})
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return -1, fmt.Errorf("%w: %w", ErrUnsupported, err)
	}
	fd, _, errno := unix.Syscall(unix.SYS_SECCOMP,
		unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_NEW_LISTENER, uintptr(unsafe.Pointer(&program)))
	if errno != 0 {
		return -1, fmt.Errorf("%w: %w", ErrUnsupported, errno)
	}
	return int(fd), nil
}

// nextCall waits for a moment only, so that its caller sees the command's end.
func nextCall(listener int) (waiting call, ok bool) {
	const milliseconds = 10
	polled := []unix.PollFd{{Fd: int32(listener), Events: unix.POLLIN}}
	if _, err := unix.Poll(polled, milliseconds); err != nil || polled[0].Revents&unix.POLLIN == 0 {
		return waiting, false
	}
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(listener), unix.SECCOMP_IOCTL_NOTIF_RECV, uintptr(unsafe.Pointer(&waiting)))
	return waiting, errno == 0
}

// resume fails only if a signal has interrupted the call, which then comes again.
func resume(listener int, waiting call) {
	answer := verdict{id: waiting.id, flags: unix.SECCOMP_USER_NOTIF_FLAG_CONTINUE}
	_, _, _ = unix.Syscall(unix.SYS_IOCTL, uintptr(listener), unix.SECCOMP_IOCTL_NOTIF_SEND, uintptr(unsafe.Pointer(&answer)))
}
