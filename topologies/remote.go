package topologies

import "github.com/meshlab-emu/meshlab/internal/document"

// makeRemote marks a group's nodes as remote, unless it asks for what only the lab could do there.
func (l *loader) makeRemote(g *group) error {
	if !g.remote {
		return nil
	}
	for _, name := range []string{"command", "programs", "private", "files", "wired", "mobile_ip"} {
		if g.table.Has(name) {
			return g.table.At(name).Errorf("the lab runs and sets up nothing on the machine that joins as a remote node; leave this out, or remote")
		}
	}
	if g.light {
		return g.table.At("light").Errorf("a remote node's router runs on the machine that joins as it; leave this out, or remote")
	}
	for i := g.first; i < g.end; i++ {
		l.Nodes[i].Remote = true
	}
	return nil
}

// checkRunsInLab refuses a table whose command would run on a remote node.
func (l *loader) checkRunsInLab(table *document.Value, endpoint int) error {
	if table.Has("on") && endpoint < len(l.Nodes) && l.Nodes[endpoint].Remote {
		return table.At("on").Errorf("%s is a remote node, where the lab runs nothing; choose another, or run the command on the machine that joins", l.Nodes[endpoint].Name)
	}
	return nil
}
