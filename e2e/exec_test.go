//go:build linux

package e2e

import (
	"strings"
	"syscall"
	"testing"

	"github.com/meshlab-emu/meshlab/internal/testkit"
)

func TestExecIsTransparent(t *testing.T) {
	live(t)
	l := up(t, scenario(t, line))
	l.sh("n2", "hostname; getent hosts n3; ls /sys/class/net; exit 42").exits(42, "^n2$", "10.0.0.3 +n3", "^mesh0$", "^radio0$")
	l.do("exec", "n1", "echo", "--lab", "-n").ok("^--lab -n$")
	l.do("exec", "n1", "--user", "nobody", "--", "sh", "-c", "id -un; ping -c 1 -W 30 n2").ok("^nobody$")
	l.do("exec", "n1", "--", "no-such-program").exits(127, "not found")
	l.sh("N2", "hostname").ok("^n2$")
	l.sh("10.0.0.3", "hostname").ok("^n3$")
	l.do("exec", "n1").exits(2, "COMMAND is missing")

	shell := l.prepare("shell", "n3")
	shell.Stdin = strings.NewReader("echo in $MESHLAB_NODE; exit 3\n")
	shell.start().wait().exits(3, "in n3")

	run(t, "script", "-qec", testkit.Binary(t)+" exec --lab "+l.name+" n1 -- tty", "/dev/null").ok("^/dev/pts/")

	waiting := l.background("n1", `trap 'echo caught; exit 9' USR1; echo ready; while sleep 0.05; do :; done`)
	waiting.await("ready")
	check(waiting.Process.Signal(syscall.SIGUSR1))
	waiting.wait().exits(9, "caught")
}

func TestTwoLabsFromOneFileHearNothingOfEachOther(t *testing.T) {
	live(t)
	file := scenario(t, line)
	busy, quiet := up(t, file), up(t, file)
	busy.reaches("n1", "n3")
	quiet.sh("n2", "cat /sys/class/net/radio0/statistics/rx_packets").ok("^0$")
	meshlab(t, "links").exits(2, "several labs.*--lab")
	busy.do("down").ok()
	quiet.reaches("n1", "n3")
}
