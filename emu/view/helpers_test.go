package view

import (
	"context"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/meshlab-emu/meshlab/topologies"
)

func load(t testing.TB, example string, settings ...string) *topologies.Scenario {
	t.Helper()
	var overrides []topologies.Override
	for _, setting := range settings {
		key, value, _ := strings.Cut(setting, "=")
		overrides = append(overrides, topologies.Override{Key: key, Value: value})
	}
	return must(topologies.Load(example, overrides...))(t)
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// start runs Lab or Play until the test ends, and returns the link.
func start[T any](t testing.TB, show func(context.Context, T, Options) error, subject T) string {
	t.Helper()
	links, ended := make(chan string), make(chan error, 1)
	go func() { ended <- show(t.Context(), subject, Options{Ready: func(link string) { links <- link }}) }()
	select {
	case link := <-links:
		t.Cleanup(func() { check(t, <-ended) })
		return link
	case err := <-ended:
		t.Fatal(err)
		return ""
	}
}

// ask posts as the page would, or gets if there is no body. The request is passed to change first.
func ask(t testing.TB, link, body string, change func(*http.Request)) (status int, answer string) {
	t.Helper()
	request := must(http.NewRequestWithContext(t.Context(), http.MethodGet, link, strings.NewReader(body)))(t)
	if body != "" {
		request.Method = http.MethodPost
		request.Header.Set("Origin", "http://"+request.Host)
	}
	if change != nil {
		change(request)
	}
	response := must(http.DefaultClient.Do(request))(t)
	defer response.Body.Close()
	return response.StatusCode, string(must(io.ReadAll(response.Body))(t))
}
