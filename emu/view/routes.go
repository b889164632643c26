package view

import (
	"cmp"
	"embed"
	"encoding/json"
	"errors"
	"net/http"
	"path"
	"slices"
	"strconv"
	"sync"

	"github.com/meshlab-emu/meshlab/emu/internal/live/control"
	"github.com/meshlab-emu/meshlab/emu/internal/viewer/pagedata"
	"github.com/meshlab-emu/meshlab/emu/measure"
	"github.com/meshlab-emu/meshlab/internal/problem"
)

//go:embed page
var page embed.FS

const maxRequest = 1 << 20

// calls serves all that a page can ask for. page/api.js is the other side.
type calls struct {
	*http.ServeMux
	// mu is held to read by most calls, and to write by one that may replace the scenario.
	mu sync.RWMutex
	// revision is nil if the scenario never changes.
	revision func() int
}

func handler(s source) *calls {
	c := sourceCalls(s)
	answer(c, "stage", func(control.None) (*pagedata.Stage, error) { return s.stage(), nil })
	return c
}

func editingHandler(s *session) *calls {
	c := sourceCalls(s)
	c.revision = func() int { return s.revision }
	answer(c, "stage", s.describe)
	answerHolding(c, &c.mu, "edit", s.edit)
	return c
}

func sourceCalls(s source) *calls {
	c := &calls{ServeMux: http.NewServeMux()}
	c.HandleFunc("GET /", serveFile)
	answer(c, "picture", s.picture)
	answer(c, "nodes", func(control.None) ([]measure.Node, error) { return s.nodes() })
	answer(c, "messages", s.messages)
	answer(c, "path", func(pair [2]int) (control.Path, error) {
		if err := checkNodes(s.stage(), pair[:]...); err != nil {
			return control.Path{}, err
		}
		return s.path(pair[0], pair[1])
	})
	answer(c, "inspect", func(node int) (inspection, error) {
		if err := checkNodes(s.stage(), node); err != nil {
			return inspection{}, err
		}
		return s.inspect(node)
	})
	answer(c, "act", func(words []string) (none control.None, err error) {
		if len(words) == 0 || !slices.Contains([]string{"move", "link", "power"}, words[0]) {
			return none, problem.Inputf("the page can only move a node, change a link, or switch power")
		}
		return none, s.act(words)
	})
	answer(c, "drive", func(order command) (control.None, error) { return control.None{}, s.drive(order) })
	return c
}

func checkNodes(stage *pagedata.Stage, nodes ...int) error {
	for _, node := range nodes {
		if node < 0 || node >= len(stage.Nodes) {
			return problem.Inputf("there is no node number %d", node)
		}
	}
	return nil
}

var errStale = errors.New("the scenario has changed since the page last asked")

func answer[In, Out any](c *calls, name string, call func(In) (Out, error)) {
	answerHolding(c, c.mu.RLocker(), name, call)
}

// answerHolding refuses a request that names another revision than the current, since its numbers may mean other things.
func answerHolding[In, Out any](c *calls, lock sync.Locker, name string, call func(In) (Out, error)) {
	callIfCurrent := func(revision string, in In) (none Out, err error) {
		lock.Lock()
		defer lock.Unlock()
		if revision != "" && c.revision != nil && revision != strconv.Itoa(c.revision()) {
			return none, errStale
		}
		return call(in)
	}
	c.HandleFunc("POST /"+name, func(w http.ResponseWriter, r *http.Request) {
		var in In
		if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequest)).Decode(&in); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		switch out, err := callIfCurrent(r.Header.Get("Revision"), in); {
		case errors.Is(err, errStale):
			http.Error(w, err.Error(), http.StatusConflict)
		case errors.Is(err, control.ErrNoAnswer):
			http.Error(w, "The lab does not answer.", http.StatusBadGateway)
		case err != nil:
			http.Error(w, err.Error(), http.StatusBadRequest)
		default:
			w.Header().Set("Content-Type", "application/json")
			_ = json.NewEncoder(w).Encode(out) // a page that has left needs no answer
		}
	})
}

func serveFile(w http.ResponseWriter, r *http.Request) {
	name := cmp.Or(r.URL.Path[1:], "index.html")
	content, err := page.ReadFile("page/" + name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	// Not the system's table: some Windows machines call a script plain text, which browsers then refuse.
	types := map[string]string{".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
	w.Header().Set("Content-Type", types[path.Ext(name)]+"; charset=utf-8")
	_, _ = w.Write(content)
}
