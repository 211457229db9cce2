//go:build !unix

package storagetest

import (
	"fmt"
	"os/exec"
)

type account struct{}

func unprivileged() (account, error) {
	return account{}, fmt.Errorf("%w: starting a private PostgreSQL needs a Unix shell", errNoTool)
}

func (account) own(string) error { return nil }
func (account) assign(*exec.Cmd) {}
