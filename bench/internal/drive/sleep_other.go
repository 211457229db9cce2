//go:build !linux

package drive

import "time"

type sleeper struct{}

func newSleeper() (sleeper, error) { return sleeper{}, nil }

func (sleeper) sleep(d time.Duration) error {
	time.Sleep(d)
	return nil
}

func (sleeper) close() {}
