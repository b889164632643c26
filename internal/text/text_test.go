package text

import (
	"bytes"
	"compress/gzip"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestLimitsHoldPackedAndUnpacked(t *testing.T) {
	const limit = 1 << 20
	large := bytes.Repeat([]byte("a"), limit+1)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(large)
	w.Close()
	path := filepath.Join(t.TempDir(), "large")
	if err := os.WriteFile(path, large, 0o644); err != nil {
		t.Fatal(err)
	}
	wantError := func(want string) func([]byte, error) {
		return func(_ []byte, err error) {
			t.Helper()
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want an error with %q", err, want)
			}
		}
	}
	wantError("limit of 1 MiB")(ReadFile(path, limit))
	wantError("folder")(ReadFile(filepath.Dir(path), limit))
	wantError("limit of 1 MiB")(Decode(large, limit))
	wantError("unpacked")(Decode(packed.Bytes(), limit))
	wantError("damaged")(Decode(packed.Bytes()[:packed.Len()/2], limit))
	wantError("line 2: a NUL")(Decode([]byte("ab\nc\x00"), limit))
	if got, err := Decode(packed.Bytes(), limit+1); err != nil || !bytes.Equal(got, large) {
		t.Errorf("a file at the limit was not read: %v", err)
	}
}

func TestHint(t *testing.T) {
	choices := []string{"range", "rate", "loss", "link_acks", "rts_threshold", "mac", "slot", "queue", "delay"}
	for word, want := range map[string]string{
		"rnage": `did you mean "range"?`, "LOS": `did you mean "loss"?`, "link-acks": `did you mean "link_acks"?`,
		"rts": `did you mean "rts_threshold"?`, "bandwidth": "use one of range, rate, loss, link_acks, rts_threshold, mac, slot, queue, delay",
	} {
		if got := Hint(word, choices); got != want {
			t.Errorf("Hint(%q) = %s, want %s", word, got, want)
		}
	}
	if got, want := Hint("olsr", []string{"dsr", "aodv"}), `did you mean "dsr"? The choices are dsr, aodv`; got != want {
		t.Errorf("a short list gives %s, want %s", got, want)
	}
}
