// A plug-in that mostly waits: it gets `url` so many `times` in a row, and gives the last reply's body.
package main

import (
	"encoding/json"
	"log"
)

//go:wasmimport extism:host/env alloc
func alloc(size uint64) uint64

//go:wasmimport extism:host/env length
func length(handle uint64) uint64

//go:wasmimport extism:host/env store_u8
func storeByte(address uint64, value uint32)

//go:wasmimport extism:host/env input_length
func inputLength() uint64

//go:wasmimport extism:host/env input_load_u8
func inputByte(index uint64) uint32

//go:wasmimport extism:host/env output_set
func outputSet(handle, size uint64)

//go:wasmimport extism:host/env http_request
func httpRequest(request, body uint64) uint64

func toHost(data []byte) uint64 {
	handle := alloc(uint64(len(data)))
	for i, value := range data {
		storeByte(handle+uint64(i), uint32(value))
	}
	return handle
}

func main() {
	text := make([]byte, inputLength())
	for i := range text {
		text[i] = byte(inputByte(uint64(i)))
	}
	var input struct {
		URL   string
		Times int
	}
	if err := json.Unmarshal(text, &input); err != nil {
		log.Fatal(err)
	}
	request, err := json.Marshal(map[string]string{"url": input.URL})
	if err != nil {
		log.Fatal(err)
	}
	var body uint64
	for i := 0; i < input.Times; i++ {
		body = httpRequest(toHost(request), 0)
	}
	outputSet(body, length(body))
}
