package topologies

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/text"
	"github.com/meshlab-emu/meshlab/topologies/internal/track"
)

// Names become those of namespaces, files and hosts, so they are kept to what is safe in all three.
const (
	maxScenarioName = 40
	maxNodeName     = 32
)

var (
	scenarioName = text.Pattern(`^[A-Za-z0-9][A-Za-z0-9_.-]*$`)
	nodeName     = text.Pattern(`^[A-Za-z]([A-Za-z0-9_-]*[A-Za-z0-9])?$`)
	unsafeInName = text.Pattern(`[^A-Za-z0-9_.-]+`)
)

func checkScenarioName(name string) error {
	if len(name) > maxScenarioName || !scenarioName().MatchString(name) {
		return fmt.Errorf("%q cannot name a lab; use up to %d letters, digits, '.', '-' and '_', as in %q",
			text.Clip(name), maxScenarioName, safeName(name))
	}
	return nil
}

func checkName(name string) error {
	if strings.EqualFold(name, "localhost") {
		return fmt.Errorf("%q already means something on every host; choose another name", name)
	}
	if len(name) > maxNodeName || !nodeName().MatchString(name) {
		return fmt.Errorf("%q cannot be a name; use up to %d letters, digits, '-' and '_', "+
			"starting with a letter and ending with a letter or digit", text.Clip(name), maxNodeName)
	}
	return nil
}

func nameFromFile(path string) string {
	base := filepath.Base(path)
	return safeName(strings.TrimSuffix(base, filepath.Ext(base)))
}

func safeName(name string) string {
	name = strings.Trim(unsafeInName().ReplaceAllString(name, "-"), "-_.")
	if name == "" {
		return "scenario"
	}
	return name[:min(len(name), maxScenarioName)]
}

// Endpoint returns the index of the node or wired host with the given name, in any letter case, or
// with the given address.
func (s *Scenario) Endpoint(name string) (int, error) {
	if index, ok := s.endpoints[strings.ToLower(strings.TrimSpace(name))]; ok {
		return index, nil
	}
	names := make([]string, len(s.Endpoints))
	for i, e := range s.Endpoints {
		names[i] = e.Name
	}
	hint := text.Hint(name, names)
	if last := len(s.Nodes) - 1; last > 0 && numbered().MatchString(name) {
		hint = fmt.Sprintf("the nodes run from %s to %s", names[0], names[last])
	}
	for _, node := range s.Nodes {
		if node.Label != "" && strings.EqualFold(node.Label, strings.TrimSpace(name)) {
			hint = fmt.Sprintf("the node with that id in its file is called %s, as `meshlab show` lists", node.Name)
			break
		}
	}
	return 0, fmt.Errorf("there is no node %q; %s", text.Clip(name), hint)
}

var numbered = text.Pattern(`^[nN]\d+$`)

// node is like Endpoint, but refuses a wired host.
func (s *Scenario) node(name string) (int, error) {
	index, err := s.Endpoint(name)
	if err == nil && index >= len(s.Nodes) {
		gateway := s.Nodes[s.Endpoints[index].Node].Name
		err = fmt.Errorf("%s is a wired host and has no radio; name a node, such as its gateway %s", name, gateway)
	}
	return index, err
}

func (l *loader) endpointType(to *int) document.Type {
	return document.Single(to, l.Endpoint, "string")
}
func (l *loader) nodeType(to *int) document.Type { return document.Single(to, l.node, "string") }

// addEndpoint registers e. Its errors point at v.
func (l *loader) addEndpoint(v *document.Value, e Endpoint) error {
	if err := checkName(e.Name); err != nil {
		return v.Errorf("%w", err)
	}
	if _, taken := l.endpoints[strings.ToLower(e.Name)]; taken {
		return v.Errorf("there are two nodes called %q; rename one (unless named, the k-th node is nk)", e.Name)
	}
	if len(l.Endpoints) == maxNodes {
		return v.Errorf("%w", track.ErrTooManyNodes)
	}
	l.endpoints[strings.ToLower(e.Name)] = len(l.Endpoints)
	l.endpoints[e.Address.String()] = len(l.Endpoints)
	l.Endpoints = append(l.Endpoints, e)
	return nil
}
