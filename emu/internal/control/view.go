package control

import "github.com/meshlab-emu/meshlab/emu/internal/scene"

// The calls of the viewer. It asks and the lab answers, so nothing ever waits for a browser.
const (
	GetStage    Method[None, scene.Stage]           = "stage"
	GetPicture  Method[scene.Cursor, scene.Picture] = "picture"
	GetActivity Method[string, scene.Activity]      = "activity"
	GetMessages Method[uint64, []scene.Message]     = "messages"
)
