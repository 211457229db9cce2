package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/tuplewood/tuplewood/cmd/tuplewood/internal/units"
)

// A progress is a reader that shows, on one line of a terminal, how much has been read.
type progress struct {
	in         io.Reader
	verb, then string
	total      units.Size // 0 if unknown

	mu       sync.Mutex // An upload can still be reading when its reply stops it.
	terminal io.Writer  // nil if there is none, or after stop
	done     units.Size
	drawn    time.Time
	width    int
}

// watch returns in with its progress shown as "verb 12 MiB", and at its end with then.
func (a *app) watch(in io.Reader, verb, then string) *progress {
	p := &progress{in: in, verb: verb, then: then}
	if a.stderrIsTerminal {
		p.terminal = a.stderr
	}
	if f, ok := in.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			p.total = units.Size(info.Size())
		}
	}
	return p
}

func (p *progress) Read(buffer []byte) (int, error) {
	n, err := p.in.Read(buffer)
	p.mu.Lock()
	defer p.mu.Unlock()
	switch p.done += units.Size(n); {
	case p.terminal == nil:
	case errors.Is(err, io.EOF):
		p.draw(fmt.Sprintf("%s %s, %s", p.verb, p.done, p.then))
	case time.Since(p.drawn) < 100*time.Millisecond:
	case p.total > 0:
		p.draw(fmt.Sprintf("%s %s of %s (%d%%)", p.verb, p.done, p.total, int64(100*p.done/p.total)))
	default:
		p.draw(fmt.Sprintf("%s %s", p.verb, p.done))
	}
	return n, err
}

func (p *progress) draw(line string) {
	p.drawn, p.width = time.Now(), max(p.width, len(line))
	fmt.Fprintf(p.terminal, "%-*s\r", p.width, line)
}

// stop rubs the line out.
func (p *progress) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.terminal != nil {
		p.draw("")
		p.terminal = nil
	}
}
