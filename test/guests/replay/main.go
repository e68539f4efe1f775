// A guest whose output depends on everything that a replay must stand in for: the clock, a sleep,
// random numbers and an HTTP reply. Its input is the URL to fetch, as text or as {"url": "…"}.
package main

import (
	secure "crypto/rand"
	"encoding/hex"
	"encoding/json"
	"log"
	"math/rand"
	"strings"
	"time"
)

func requestedURL() string {
	var request struct{ URL string }
	text := input()
	if json.Unmarshal(text, &request) == nil {
		return request.URL
	}
	return strings.TrimSpace(string(text))
}

func main() {
	started := time.Now()
	time.Sleep(2 * time.Millisecond)
	slept := time.Since(started)

	token := make([]byte, 16)
	if _, err := secure.Read(token); err != nil {
		log.Fatal(err)
	}
	status, body := get(requestedURL())

	report, err := json.Marshal(map[string]any{
		"time":         started.UTC().Format(time.RFC3339Nano),
		"slept_ns":     slept.Nanoseconds(),
		"random":       rand.Int31(),
		"random_bytes": hex.EncodeToString(token),
		"status":       status,
		"body":         string(body),
	})
	if err != nil {
		log.Fatal(err)
	}
	output(report)
}
