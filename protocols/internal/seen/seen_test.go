package seen

import "testing"

func TestForgetsByAgeAndByNumber(t *testing.T) {
	table := New[string](2, 10)
	if !table.Add(0, "a") || table.Add(9, "a") || !table.Add(10, "a") {
		t.Error("a key must be remembered for its lifetime and no longer")
	}
	table.Add(11, "b")
	table.Add(12, "c")
	if table.Has(12, "a") || !table.Has(12, "b") || table.Len() != 2 {
		t.Error("a full table must give up its oldest key")
	}
}
