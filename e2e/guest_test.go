//go:build linux

package e2e

import (
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/testkit"
)

// withLaptop is n1 to n3, and then a remote node that is three hops from n1.
const withLaptop = line + `
[[nodes]]
name = "laptop"
at = [300, 0]
remote = true
`

// labAddress is where the throwaway host listens for its guest.
const labAddress = "192.0.2.1:7000"

// A machine is a network namespace at the end of a veth.
type machine struct {
	t      *testing.T
	holder *process
}

// withGuest runs a test on a throwaway host, beside a machine that must end as it began.
func withGuest(t *testing.T, test func(guest machine)) {
	onThrowawayHost(t, func() {
		holder := prepare(t, "sleep", "600")
		holder.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET}
		guest := machine{t, holder.start()}
		defer holder.interrupt()
		run(t, "sh", "-ec", fmt.Sprintf(`ip link set lo up; ip link add cable type veth peer name eth0 netns %d
			ip address add 192.0.2.1/24 dev cable; ip link set cable up`, holder.Process.Pid)).ok()
		guest.sh(`ip link set eth0 addrgenmode none; ip link set lo up; ip address add 192.0.2.2/24 dev eth0; ip link set eth0 up
			ip route add default via 192.0.2.1; until ip -6 route show table local | grep -q ff00; do sleep 0.05; done`).ok()
		before := guest.network()
		test(guest)
		guest.returnsTo(before)
	})
}

func (m machine) prepare(command ...string) *process {
	return prepare(m.t, "nsenter", append([]string{"--net", "--target", fmt.Sprint(m.holder.Process.Pid)}, command...)...)
}

func (m machine) sh(script string) outcome { return m.prepare("sh", "-ec", script).start().wait() }

func (m machine) network() string {
	return m.sh(`ip -oneline address; ip -oneline link | cut -d: -f2; ip route show table all; ip rule; cd /proc/sys/net/ipv4
		grep . udp_early_demux ip_forward conf/*/rp_filter conf/*/forwarding`).ok().stdout
}

func (m machine) returnsTo(before string) {
	m.t.Helper()
	testkit.Eventually(m.t, patience, "the guest's network to be as before:\n"+before, func() bool { return m.network() == before })
}

func (m machine) tryToJoin(ticket string) *process {
	p := m.prepare(testkit.Binary(m.t), "join")
	p.Stdin = strings.NewReader(ticket)
	return p.start()
}

func (m machine) join(ticket string) *process {
	m.t.Helper()
	p := m.tryToJoin(ticket)
	p.await("This machine is laptop")
	return p
}

func (m machine) reaches(address string) {
	m.t.Helper()
	testkit.Eventually(m.t, patience, "the guest to reach "+address, func() bool { return m.sh("ping -c 1 -W 1 "+address).code == 0 })
}

func (l lab) invite(flags ...string) string {
	return l.do("invite", append([]string{"laptop"}, flags...)...).ok().stdout
}

// says waits until a command prints something.
func (l lab) says(pattern, verb string, arguments ...string) {
	l.t.Helper()
	testkit.Eventually(l.t, patience, verb+" to say "+pattern, func() bool {
		return regexp.MustCompile(pattern).MatchString(l.do(verb, arguments...).String())
	})
}

func TestAGuestUsesTheMeshFromItsPlaceInIt(t *testing.T) {
	withGuest(t, func(guest machine) {
		l := up(t, scenario(t, withLaptop+tolerant), "--protocol", "aodv", "--listen", labAddress)
		l.do("why", "n1", "laptop").ok("laptop counts as off.* no machine has joined")
		ticket := filepath.Join(t.TempDir(), "ticket")
		check(os.WriteFile(ticket, []byte(decode[struct{ Ticket string }](l.do("invite", "laptop", "--json").ok()).Ticket), 0o600))
		join := guest.prepare(testkit.Binary(t), "join", ticket).start()
		join.await("This machine is laptop of lab .*, at 10.0.0.4")
		guest.sh("ip route | grep mesh0").ok(`\A10.0.0.0/16 [^\n]*\n\z`)
		guest.reaches("10.0.0.1")

		// Thirty at a time fit the radios' queues, however long the machine stalls.
		pings := guest.sh("for i in 1 2 3 4 5; do ping -c 30 -i 0.005 -W 30 -w 30 10.0.0.1; done").ok("ttl=62").stdout
		for seq := 1; seq <= 30; seq++ {
			if answers := strings.Count(pings, fmt.Sprintf("icmp_seq=%d ", seq)); answers != 5 {
				t.Fatalf("%d answers to the five pings numbered %d:\n%s", answers, seq, pings)
			}
		}
		l.serveIperf("n1")
		for _, options := range []string{"-n 1M", "-n 1M -R"} {
			guest.sh("until iperf3 -c 10.0.0.1 " + options + "; do sleep 0.1; done").ok("receiver")
		}
		guest.sh("until iperf3 -c 10.0.0.1 -u -b 1M -l 1400 -k 40; do sleep 0.1; done").ok(` 0/\d\d .*receiver`)
		l.do("path", "laptop", "n1").ok("in use: +laptop > n3 > n2 > n1")
		l.do("pingall").ok("9 of 9")
		l.do("status").ok("192.0.2.2 holds 1 node")
		l.do("exec", "laptop", "--", "true").exits(2, "the lab runs nothing")
		l.do("forward", "laptop", "80").exits(2, "remote node")
		if text := l.do("why", "laptop", "n1").ok().stdout + join.stderr.String(); strings.Contains(text, "quiet") {
			t.Errorf("a first join counts as a restart:\n%s", text)
		}

		l.do("move", "laptop", "900", "0").ok()
		guest.sh("ping -c 3 -i 0.1 -W 0.5 10.0.0.1").exits(1)
		l.do("why", "laptop", "n1").ok("no path")
		if links := must(l.api().Links("laptop")); len(links) > 0 {
			t.Errorf("links out of range: %v", links)
		}
		l.do("move", "laptop", "0", "100").ok()
		guest.reaches("10.0.0.1")

		l.do("power", "laptop", "off").ok()
		join.await("switched laptop off")
		guest.sh("ip link show mesh0").exits(1)
		l.do("power", "laptop", "on").ok()
		join.await("keeps quiet")
		if strings.Contains(join.stderr.String(), "--fresh-network") {
			t.Error("join suggests a flag that it has not got")
		}
		join.interrupt().ok("has left")
		l.says("laptop counts as off.* has left", "why", "n1", "laptop")
		l.do("power", "laptop", "on").ok()
		l.do("status").ok("fidelity valid", "laptop .* off .* none is connected")
		l.do("down").ok()
	})
}

func TestAGuestFitsEveryKindOfLab(t *testing.T) {
	withGuest(t, func(guest machine) {
		file := scenario(t, withLaptop+`[[nodes]]
			name = "gate"
			at = [300, 100]
			wired = { network = "172.20.0.0/24", hosts = ["server"] }`+tolerant)
		for _, c := range [][]string{
			{"--protocol dsr --set routing.ipv6=true --set nodes.0.light=true", "10.0.0.1", "fd00::10.0.0.5", "172.20.0.2"},
			{"--protocol dsdv --set routing.dsdv.layer=2 --no-wait", "10.0.0.3"},
			{"--protocol aodv --set routing.arp=true", "10.0.0.3"},
			{"--protocol none --set routing.ipv6=true", "10.0.0.3", "fd00::10.0.0.3"},
		} {
			l := up(t, file, append(strings.Fields(c[0]), "--listen", ":0")...)
			join := guest.join(l.invite())
			for _, address := range c[1:] {
				guest.reaches(address)
			}
			if strings.Contains(c[0], "none") {
				guest.sh("ip neighbour show dev radio0").ok("^10.0.0.1 lladdr 02:00:0a:00:00:01 PERMANENT")
			}
			l.do("down").ok()
			join.wait().ok("The lab is down")
		}
	})
}

func TestATicketThatIsNoGoodIsRefusedWithTheCause(t *testing.T) {
	withGuest(t, func(guest machine) {
		file := scenario(t, withLaptop)
		deaf := lab{t, "deaf"}
		defer deaf.do("down")
		deaf.do("up", file).ok("n1 -- ping -c 5 n3$")
		run(t, "ss", "-Hltun").ok(`\A\z`)
		deaf.do("invite", "laptop").exits(2, "does not listen")
		deaf.do("stats", "--json").ok("1 remote node stayed off")
		deaf.do("down").ok()

		l := up(t, file, "--listen", labAddress)
		l.do("invite", "n1").exits(2, "remote = true")
		meshlab(t, "up", file, "--listen", labAddress).exits(3, "listens at "+labAddress+" already")
		ticket := l.invite()
		wrong := []byte(ticket)
		wrong[60] = map[bool]byte{true: 'B', false: 'A'}[wrong[60] == 'A']
		guest.tryToJoin(string(wrong)).wait().exits(2, "damaged")
		guest.tryToJoin(ticket[:len(ticket)-9]).wait().exits(2, "cut short")
		guest.tryToJoin("hello").wait().exits(2, "not a ticket")

		for _, route := range []string{"10.0.0.0/8", "10.0.3.0/24 table 7"} {
			guest.sh("ip route add " + route + " dev eth0").ok()
			guest.tryToJoin(ticket).wait().exits(3, "10.0.0.0/16 clashes with this machine's route to "+strings.Fields(route)[0]+" on eth0")
			guest.sh("ip route del " + route).ok()
		}
		l.do("why", "n1", "laptop").ok("no machine has joined")

		join := guest.join(ticket)
		guest.tryToJoin(ticket).wait().exits(1, "laptop is taken by the machine at 192.0.2.2")
		guest.reaches("10.0.0.1")
		second := up(t, file, "--listen", "192.0.2.1:7001")
		guest.tryToJoin(second.invite()).wait().exits(3, "this machine is a node already")
		second.do("down").ok()
		l.do("down").ok()
		join.wait().ok()
		guest.tryToJoin(ticket).wait().exits(1, "nothing listens", "only while its lab lives")
		next := up(t, file, "--listen", labAddress)
		guest.tryToJoin(ticket).wait().exits(1, "has another key")
		next.do("down").ok()
	})
}

func TestJoinUndoesEverythingHoweverItEnds(t *testing.T) {
	withGuest(t, func(guest machine) {
		l, before := up(t, scenario(t, withLaptop), "--listen", labAddress), guest.network()
		ticket := l.invite()
		for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGHUP, syscall.SIGKILL} {
			join := guest.join(ticket)
			check(join.Process.Signal(signal))
			join.wait()
			guest.returnsTo(before)
			l.says("laptop .* off", "status")
		}
		l.do("status").ok(`INVALID\n +the guest 192.0.2.2 \(laptop\) was lost`)
		l.do("why", "n1", "laptop").ok("laptop counts as off, since its machine was lost")

		join, all, daemon := guest.join(ticket), processes(), 0
		must(fmt.Sscan(all[slices.IndexFunc(all, func(p string) bool { return strings.Contains(p, "--prefix-only") })], &daemon))
		guest.reaches("10.0.0.4")
		check(syscall.Kill(daemon, syscall.SIGSTOP))
		l.says("the daemon of laptop on the guest .* stalled", "status")
		check(syscall.Kill(daemon, syscall.SIGKILL))
		join.wait().exits(1, `the routing daemon ended \(signal: killed\)`)
		l.do("down").ok()
	})
}

// A slowCable passes TCP on to the lab, each way after a delay.
type slowCable struct {
	net.Listener
	mu    sync.Mutex
	conns []net.Conn
}

func newSlowCable(delay time.Duration) *slowCable {
	c := &slowCable{Listener: must(net.Listen("tcp", "192.0.2.1:0"))}
	go func() {
		for near, err := c.Accept(); err == nil; near, err = c.Accept() {
			far := must(net.Dial("tcp", labAddress))
			c.mu.Lock()
			c.conns = append(c.conns, near, far)
			c.mu.Unlock()
			go delayed(far, near, delay)
			go delayed(near, far, delay)
		}
	}()
	return c
}

func delayed(to io.WriteCloser, from io.Reader, delay time.Duration) {
	later := make(chan func(), 1<<12)
	go func() {
		defer to.Close()
		for write := range later {
			write()
		}
	}()
	defer close(later)
	for buffer := make([]byte, 1<<16); ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		due, chunk := time.Now().Add(delay), slices.Clone(buffer[:n])
		later <- func() {
			time.Sleep(time.Until(due))
			_, _ = to.Write(chunk)
		}
	}
}

func (c *slowCable) cut() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, conn := range c.conns {
		conn.Close()
	}
}

func TestTheVerdictCoversTheWayToAGuest(t *testing.T) {
	withGuest(t, func(guest machine) {
		const oneWay = 15 * time.Millisecond // Much more would also count as a stall, and hide a fault in the frames' own timing.
		cable := newSlowCable(oneWay)
		defer cable.Close()
		// The laptop is the only relay between n3 and z.
		l := up(t, scenario(t, `traffic = [{ from = "n3", to = "z", interval = "20ms" }, { from = "laptop", to = "z", interval = "20ms" }]
			`+withLaptop+"[[nodes]]\nname = 'z'\nat = [400, 0]\n[fidelity]\nmax_stall = '2s'\nmax_lateness_p99 = '10ms'"), "--protocol", "aodv", "--listen", labAddress)
		join := guest.join(l.invite("--address", cable.Addr().String()))
		// The first packets have waited for a route, so only those after them are judged.
		after := func(packets int64) (r measure.Result) {
			testkit.Eventually(t, patience, "packets by way of the guest", func() bool {
				r = decode[measure.Result](l.do("stats", "--json"))
				return min(r.Flows[0].Delivered, r.Flows[1].Delivered) > packets
			})
			return r
		}
		first := after(50)
		result := after(max(first.Flows[0].Delivered, first.Flows[1].Delivered) + 50)
		added := *result.Fidelity.MachineDelay*float64(result.Delivered) - *first.Fidelity.MachineDelay*float64(first.Delivered)
		// Either flow crosses the cable twice.
		if mean := added / float64(result.Delivered-first.Delivered); mean < 1.7*oneWay.Seconds() || *result.Fidelity.MachineDelay > *result.MeanDelay {
			t.Errorf("the machines added %.3f s to each, and the mean delay is %.3f s", mean, *result.MeanDelay)
		}
		if result.Fidelity.Valid || result.Fidelity.LatenessP99US < oneWay.Microseconds()*9/10 || result.Duplicates > 0 {
			t.Errorf("%d duplicates, and the verdict is %+v", result.Duplicates, result.Fidelity)
		}

		cable.cut()
		join.await("(?s)connection dropped.*Connected again")
		guest.reaches("10.0.0.3")
		if starts := strings.Count(join.stderr.String(), "is running on"); starts != 1 {
			t.Errorf("the daemon started %d times", starts)
		}

		check(join.Process.Signal(syscall.SIGSTOP))
		l.says(`the connection to the guest 192.0.2.1 \(laptop\) stalled`, "status")
		l.reaches("n1", "n3")
		l.says(`was lost .*did not answer for 5s`, "status")
		check(join.Process.Signal(syscall.SIGCONT))
		guest.reaches("10.0.0.3")
		l.do("down").ok()
		join.wait().ok()
	})
}
