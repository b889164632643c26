package view

import (
	"io/fs"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/internal/problem"
)

func TestEverythingNeedsTheToken(t *testing.T) {
	link := start(t, Play, load(t, "chain3.toml"))
	address := must(url.Parse(link))(t)
	if address.Hostname() != "127.0.0.1" {
		t.Errorf("it listens on %s", address.Host)
	}
	bodies := map[string]string{"": "", "stage": "{}", "picture": "{}", "path": "[0,2]", "inspect": "0", "messages": "1",
		"act": `["power","n2","on"]`, "drive": `{"verb":"pause"}`}
	for _, file := range must(fs.ReadDir(page, "page"))(t) {
		bodies[file.Name()] = ""
	}
	root := "http://" + address.Host + "/"
	for name, body := range bodies {
		if status, answer := ask(t, link+name, body, nil); status != http.StatusOK {
			t.Errorf("%q with the token: %d %s", name, status, answer)
		}
		for _, wrong := range []string{root, root + strings.Repeat("A", 26) + "/", link[:len(link)-2] + "/", link[:len(link)-1] + "A/"} {
			if status, _ := ask(t, wrong+name, body, nil); status != http.StatusForbidden {
				t.Errorf("%s%s: %d", wrong, name, status)
			}
		}
	}
	if status, answer := ask(t, strings.TrimSuffix(link, "/"), "", nil); status != http.StatusOK || !strings.Contains(answer, "<canvas") {
		t.Errorf("the link without its last slash: %d %s", status, answer)
	}
}

// Only the headers differ: every request goes to the test's own server.
func TestHostAndOrigin(t *testing.T) {
	link := start(t, Play, load(t, "chain3.toml"))
	for _, c := range []struct {
		host, origin string
		want         int
	}{
		{"localhost:9000", "http://localhost:9000", http.StatusOK}, // the near end of a tunnel
		{"[::1]:9000", "http://[::1]:9000", http.StatusOK},
		{"rebound.example:9000", "http://rebound.example:9000", http.StatusForbidden},
		{"localhost.example", "http://localhost.example", http.StatusForbidden},
		{"localhost:9000", "http://other.example", http.StatusForbidden},
		{"localhost:9000", "http://localhost:9001", http.StatusForbidden},
		{"localhost:9000", "null", http.StatusForbidden},
		{"localhost:9000", "", http.StatusForbidden},
	} {
		status, _ := ask(t, link+"stage", "{}", func(r *http.Request) {
			r.Host = c.host
			r.Header.Set("Origin", c.origin)
		})
		if status != c.want {
			t.Errorf("Host %s, Origin %q: %d, want %d", c.host, c.origin, status, c.want)
		}
	}
}

func TestBadRequestsAreRefused(t *testing.T) {
	link := start(t, Play, load(t, "chain3.toml"))
	for _, c := range [][3]string{
		{"act", `["set","radio.loss=1"]`, "can only move"},
		{"act", `["exec","n1","true"]`, "can only move"},
		{"act", `[]`, "can only move"},
		{"act", `["move","n9","0","0"]`, "n9"},
		{"act", `["move","n1","NaN","0"]`, "NaN"},
		{"inspect", "3", "no node number 3"},
		{"path", "[0,-1]", "no node number -1"},
		{"drive", `{"verb":"send","pair":[0,7]}`, "no node number 7"},
		{"drive", `{"verb":"send","pair":[1,1]}`, "two different"},
		{"drive", `{"verb":"fly"}`, "cannot"},
		{"picture", "{", "EOF"},
	} {
		if status, answer := ask(t, link+c[0], c[1], nil); status != http.StatusBadRequest || !strings.Contains(answer, c[2]) {
			t.Errorf("%s %s: %d %s", c[0], c[1], status, answer)
		}
	}
}

func TestTakenPortNamesTheFlag(t *testing.T) {
	scenario := load(t, "chain3.toml")
	port := must(strconv.Atoi(must(url.Parse(start(t, Play, scenario)))(t).Port()))(t)
	err := Play(t.Context(), scenario, Options{Port: uint16(port)})
	if problem.Code(err) != 2 || !strings.Contains(err.Error(), "--port") {
		t.Error(err)
	}
}
