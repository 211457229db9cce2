package process

import (
	"fmt"
	"os"
	"strings"
	"time"
)

// What follows reads Linux's /proc. Other systems have none, and report nothing.

// field returns the value of a "name: value" line in a file, or "".
func field(path, name string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func bytesField(path, name string) (float64, bool) {
	var kB float64
	_, err := fmt.Sscanf(field(path, name), "%f kB", &kB)
	return kB * 1024, err == nil
}

// Hardware returns the machine's processor and its bytes of memory, where known.
func Hardware() (cpu string, memory float64) {
	memory, _ = bytesField("/proc/meminfo", "MemTotal")
	return field("/proc/cpuinfo", "model name"), memory
}

// PeakRSS returns the most bytes that have been resident, mapped files included.
func (p *Process) PeakRSS() (float64, bool) {
	return bytesField(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid), "VmHWM")
}

// CPU returns the user and system time used so far, in steps of 10 ms.
func (p *Process) CPU() (time.Duration, bool) {
	text, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", p.cmd.Process.Pid))
	// The program's name, in parentheses, can hold spaces.
	fields := strings.Fields(string(text[strings.LastIndexByte(string(text), ')')+1:]))
	if len(fields) < 13 {
		return 0, false
	}
	var user, system int64
	_, err := fmt.Sscan(fields[11]+" "+fields[12], &user, &system)
	return time.Duration(user+system) * 10 * time.Millisecond, err == nil
}
