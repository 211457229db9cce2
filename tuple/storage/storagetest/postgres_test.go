package storagetest

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"
)

func TestClusterEndsWithAKilledTest(t *testing.T) {
	if os.Getenv("STORAGETEST_CHILD") != "" {
		p := StartPostgres(t)
		fmt.Println(p.box.dir)
		_, _ = io.Copy(io.Discard, os.Stdin)
		return
	}
	_, err := findProgram("initdb", "/usr/lib/postgresql/*/bin/initdb")
	needTool(t, err)
	_, err = unprivileged()
	needTool(t, err)

	child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), "STORAGETEST_CHILD=1")
	_, err = child.StdinPipe()
	must(t, err)
	out, err := child.StdoutPipe()
	must(t, err)
	must(t, child.Start())
	line, _ := bufio.NewReader(out).ReadString('\n')
	dir := strings.TrimSpace(line)
	_, running := os.Stat(dir + "/data/postmaster.pid")
	must(t, child.Process.Kill())
	_ = child.Wait()
	must(t, running)

	// The directory goes only once every process of the cluster has.
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(10 * time.Millisecond) {
		if _, err := os.Stat(dir); os.IsNotExist(err) {
			return
		}
	}
	t.Fatalf("%s is still there", dir)
}
