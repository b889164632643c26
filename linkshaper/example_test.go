package linkshaper_test

import (
	"fmt"
	"log"
	"time"

	"github.com/meshlab-emu/meshlab/linkshaper"
)

type printer struct{}

func (printer) Transmitting(time.Duration, *linkshaper.Frame, int)              {}
func (printer) Missed(time.Duration, *linkshaper.Frame, int, linkshaper.Reason) {}
func (printer) Released(uint32)                                                 {}

func (printer) Received(at time.Duration, f *linkshaper.Frame, node int) {
	fmt.Println(at, "frame", f.ID, "reaches node", node)
}

func (printer) Failed(at time.Duration, f *linkshaper.Frame, why linkshaper.Reason, _ bool) {
	fmt.Println(at, "frame", f.ID, "fails:", why)
}

// A node drives out of range between two frames.
func ExampleMedium() {
	channel := linkshaper.DefaultChannel(linkshaper.Ideal)
	channel.Range, channel.Rate, channel.Loss = 120, 1*linkshaper.Mbit, 0
	medium, err := linkshaper.New(linkshaper.Config{
		Channels: []linkshaper.Channel{channel},
		Nodes:    []linkshaper.Node{{Channels: []int{0}}, {Channels: []int{0}}},
	}, printer{})
	if err != nil {
		log.Fatal(err)
	}
	medium.Move(0, 1, linkshaper.Point{X: 500}, 10)
	medium.Offer(10*time.Second, linkshaper.Frame{ID: 1, From: 0, To: 1, Size: 1000})
	medium.Offer(20*time.Second, linkshaper.Frame{ID: 2, From: 0, To: 1, Size: 1000})
	medium.Advance(time.Minute)
	// Output:
	// 10.008s frame 1 reaches node 1
	// 20.024s frame 2 fails: out_of_range
}
