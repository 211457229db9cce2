package process

import (
	"os/exec"
	"syscall"
)

// dieWithParent leaves no server behind even when this process is killed outright.
func dieWithParent(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
