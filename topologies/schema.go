package topologies

import "encoding/json"

// Schema returns a JSON Schema of scenario files, with which editors complete and check them.
func Schema() json.RawMessage {
	schema := newLoader().keys().Schema()
	schema["$schema"] = "http://json-schema.org/draft-07/schema#"
	schema["title"] = "meshlab scenario"
	schema["required"] = []string{"nodes"}
	encoded, err := json.Marshal(schema)
	if err != nil {
		panic(err) // it holds only maps, strings and numbers
	}
	return encoded
}
