//go:build !linux

package e2e

import (
	"os/exec"
	"testing"
)

func dieWithTest(*exec.Cmd) {}

func smallDisk(t *testing.T) string {
	t.Skip("a small disk is a tmpfs, which needs Linux")
	return ""
}
