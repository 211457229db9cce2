//go:build unix

package main

import (
	"os"
	"strings"
	"syscall"
	"testing"
)

// It is not parallel, because every server in the process would get the signal.
func TestHangupReloads(t *testing.T) {
	s := newShell(t)
	s.writeCertificate()
	s.write("trusted.pem", s.read("cert.pem"))
	old := strings.TrimSpace(s.ok("key old admin --keys ~/keys"))
	s, server := s.with("TLS_CA", s.path("trusted.pem")).serve("--keys ~/keys --tls-cert ~/cert.pem --tls-key ~/key.pem")
	s.write("keys", "")
	s.write("cert.pem", "half written")
	current := strings.TrimSpace(s.ok("key current admin --keys ~/keys"))
	if err := syscall.Kill(os.Getpid(), syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	server.await(server.stderr, "the old one stays in use")
	s.with("KEY", current).ok("stores")
	s.with("KEY", old).fails("stores", "not a key")
}
