// Prints a fixed moment as the time in Paris, from main or from an exported function.
package main

import (
	"os"
	"time"
	_ "time/tzdata"
)

//go:wasmexport handler
func handler() {
	paris, err := time.LoadLocation("Europe/Paris")
	if err != nil {
		panic(err)
	}
	os.Stdout.WriteString(time.Date(2026, 7, 1, 12, 0, 0, 0, time.UTC).In(paris).Format(time.RFC3339))
}

func main() {
	handler()
}
