// An Event trigger: writes a changelog line for each FunctionUpdated event.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
)

// The parts of the CloudEvent that the line needs.
type event struct {
	Time string `json:"time"`
	Data struct {
		Actor    string `json:"actor_id"`
		Change   string `json:"change_type"`
		Reason   string `json:"change_reason"`
		Function struct {
			Name    string `json:"name"`
			Version int    `json:"version"`
		} `json:"function"`
	} `json:"data"`
}

func main() {
	log.SetFlags(0)
	var updated event
	if err := json.NewDecoder(os.Stdin).Decode(&updated); err != nil {
		log.Fatalf("the input is not an event: %v", err)
	}

	data := updated.Data
	line := fmt.Sprintf("%s %s v%d: %s by %s", updated.Time, data.Function.Name, data.Function.Version, data.Change, data.Actor)
	if data.Reason != "" {
		line += " (" + data.Reason + ")"
	}
	// A delivery has no caller to read its output, so the line goes to the log as well.
	log.Print(line)
	fmt.Println(line)
}
