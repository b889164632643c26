package topologies

import (
	"github.com/meshlab-emu/meshlab/internal/document"
	"github.com/meshlab-emu/meshlab/internal/units"
)

// Energy holds the power that a radio draws in each of its states, in watts.
type Energy struct{ Transmit, Receive, Idle float64 }

// defaultEnergy is that of ns-3's WifiRadioEnergyModel, on a supply of 3 V.
var defaultEnergy = Energy{Transmit: 1.14, Receive: 0.94, Idle: 0.82}

func (e *Energy) keys() document.Keys {
	return document.Keys{
		key("transmit", quantity(&e.Transmit, units.Watts), `The power that a radio draws while it sends. Default "1.14W".`),
		key("receive", quantity(&e.Receive, units.Watts), `The power that it draws while a frame reaches it, whomever that is for. Default "0.94W".`),
		key("idle", quantity(&e.Idle, units.Watts), `The power that it draws the rest of the time that it is on. Default "0.82W".`),
	}
}

func joules(to *float64) document.Type { return quantity(to, units.Joules) }
