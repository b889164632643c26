package catalog

import (
	"github.com/meshlab-emu/meshlab/protocols"
	"github.com/meshlab-emu/meshlab/protocols/aodv"
	"github.com/meshlab-emu/meshlab/protocols/dsdv"
	"github.com/meshlab-emu/meshlab/protocols/dsr"
	"github.com/meshlab-emu/meshlab/protocols/dv"
	"github.com/meshlab-emu/meshlab/protocols/flood"
)

// listed holds every protocol that a scenario can name.
var listed = []protocols.Protocol{
	dsr.Protocol,
	dsdv.Protocol,
	aodv.Protocol,
	flood.Protocol,
	dv.Protocol,
}
