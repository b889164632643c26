package lab

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
)

// A sighting is what the kernel says of another's daemon: whether it cannot run, and how long it has had to wait for a processor.
type sighting struct {
	Blocked bool
	Queued  time.Duration
}

// watchGroups asks the kernel whether other people's daemons can run, which is all that can be known of
// them. It uses a fiftieth of a processor, or more where it would otherwise look too seldom to see a stall.
// Groups gives the UTS namespace of each node's command, which holds its processes however they have detached.
func watchGroups(ctx context.Context, nodes *nodeSet, groups func() map[int]string, seen func(node int, s sighting)) {
	const interval, spacing = 20 * time.Millisecond, 50
	if nodes.firstForeign() == nil {
		return
	}
	known := make([]threads, len(nodes.all))
	var namespaces utsNamespaces
	for pause := interval; ; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		began := time.Now()
		namespaces = namespaces.refreshed()
		for node, group := range groups() {
			current := threads{}
			for _, member := range namespaces.members[group] {
				current.addProcess(member)
			}
			blocked, queued := current.since(known[node])
			known[node] = current
			seen(node, sighting{blocked, queued})
		}
		took := time.Since(began)
		pause = max(interval, min(spacing*took, max(nodes.scenario.Fidelity.MaxStall/2, 4*took))) - took
	}
}

func groupOf(pid int) string {
	group, _ := os.Readlink(fmt.Sprintf("/proc/%d/ns/uts", pid))
	return group
}

// watchForeignDaemons watches those on the lab's machine.
func watchForeignDaemons(ctx context.Context, nodes *nodeSet, loop *loop) {
	watchGroups(ctx, nodes, func() map[int]string {
		groups := map[int]string{}
		loop.with(func(time.Duration) {
			for _, n := range nodes.all {
				if n.role == foreignDaemon && n.far == nil {
					groups[n.index] = n.boot.group
				}
			}
		})
		return groups
	}, func(node int, s sighting) { s.tell(loop, node) })
}

func (s sighting) tell(loop *loop, node int) {
	loop.with(func(now time.Duration) {
		if loop.stopwatch.Stalled(node, now-s.Queued, now); s.Blocked {
			loop.stopwatch.Waiting(now, node)
		} else {
			loop.stopwatch.Released(now, node)
		}
	})
}

// markStopped finds the nodes whose daemons are suspended. A command's processes are those of its group.
func markStopped(nodes []control.NodeStatus, groups []string) {
	var namespaces utsNamespaces
	if slices.ContainsFunc(groups, func(group string) bool { return group != "" }) {
		namespaces = namespaces.refreshed()
	}
	isStopped := func(pid string) bool {
		main, _ := readThread("/proc/" + pid)
		return main.stopped
	}
	for i, n := range nodes {
		if n.State == control.NodeUp && n.PID != 0 && (isStopped(strconv.Itoa(n.PID)) || slices.ContainsFunc(namespaces.members[groups[i]], isStopped)) {
			nodes[i].State = control.NodeStopped
		}
	}
}

// utsNamespaces sorts this machine's processes by their UTS namespace.
type utsNamespaces struct {
	of      map[string]string
	members map[string][]string
}

// refreshed asks only about the processes that are new.
func (old utsNamespaces) refreshed() utsNamespaces {
	current := utsNamespaces{map[string]string{}, map[string][]string{}}
	entries, _ := os.ReadDir("/proc")
	for _, entry := range entries {
		pid := entry.Name()
		namespace, known := old.of[pid]
		if !known && pid[0] <= '9' {
			namespace, _ = os.Readlink("/proc/" + pid + "/ns/uts")
		}
		if current.of[pid] = namespace; namespace != "" {
			current.members[namespace] = append(current.members[namespace], pid)
		}
	}
	return current
}

// threads has the scheduler's account of each thread, by its folder in /proc.
type threads map[string]thread

type thread struct {
	// A thread is stopped by a signal, a debugger or a freezer. One that is active wants a processor or a disk.
	stopped, active bool
	ran, queued     time.Duration
	slices          int64
}

// addProcess adds a process's threads. Those that end meanwhile are left out.
func (ts threads) addProcess(pid string) {
	tasks, _ := os.ReadDir("/proc/" + pid + "/task")
	for _, task := range tasks {
		dir := "/proc/" + pid + "/task/" + task.Name()
		if t, alive := readThread(dir); alive {
			ts[dir] = t
		}
	}
}

func readThread(dir string) (t thread, alive bool) {
	read := func(file string) []byte {
		text, _ := os.ReadFile(dir + "/" + file)
		return text
	}
	// The state follows the name, which may itself hold brackets.
	stat := read("stat")
	state := stat[bytes.LastIndexByte(stat, ')')+1:]
	if len(state) < 2 {
		return t, false
	}
	t = thread{
		stopped: state[1] == 'T' || state[1] == 't' || state[1] == 'S' && bytes.Contains(read("wchan"), []byte("freezer")),
		active:  state[1] == 'R' || state[1] == 'D',
	}
	if _, err := fmt.Sscan(string(read("schedstat")), &t.ran, &t.queued, &t.slices); err != nil {
		t.active = false // This kernel does not say whether it has run.
	}
	return t, true
}

// since reports whether any thread cannot run, and the longest mean wait for a processor.
func (ts threads) since(before threads) (blocked bool, queued time.Duration) {
	for dir, t := range ts {
		old, known := before[dir]
		blocked = blocked || t.stopped || t.active && old.active && t.ran == old.ran
		if known && t.slices > old.slices {
			queued = max(queued, (t.queued-old.queued)/time.Duration(t.slices-old.slices))
		}
	}
	return blocked, queued
}
