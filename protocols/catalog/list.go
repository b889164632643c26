package catalog

import (
	"github.com/meshlab-emu/meshlab/protocols"
)

// listed holds every protocol that a scenario can name.
var listed = []protocols.Protocol{}
