package emu_test

import (
	"testing"

	"github.com/meshlab-emu/meshlab/internal/testkit"
)

func TestMain(m *testing.M) { testkit.RunWithLabs(m) }
