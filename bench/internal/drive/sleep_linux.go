package drive

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// A sleeper waits on a kernel timer. On Linux time.Sleep can be a millisecond
// late, which is many times the latency being measured.
type sleeper struct {
	fd   int
	file *os.File
	buf  [8]byte
}

func newSleeper() (*sleeper, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("timerfd_create", err)
	}
	return &sleeper{fd: fd, file: os.NewFile(uintptr(fd), "timer")}, nil
}

func (s *sleeper) sleep(d time.Duration) error {
	if d <= 0 {
		return nil
	}
	if err := unix.TimerfdSettime(s.fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(int64(d))}, nil); err != nil {
		return os.NewSyscallError("timerfd_settime", err)
	}
	_, err := s.file.Read(s.buf[:])
	return err
}

func (s *sleeper) close() { s.file.Close() }
