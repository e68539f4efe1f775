package main

import (
	"encoding/json"
	"log"
)

// WASI has no sockets, so HTTP goes through Extism's imports. A module that has them is a plug-in,
// and takes its input and gives its output through them too.

//go:wasmimport extism:host/env alloc
func alloc(size uint64) uint64

//go:wasmimport extism:host/env length
func length(handle uint64) uint64

//go:wasmimport extism:host/env load_u8
func loadByte(address uint64) uint32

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

//go:wasmimport extism:host/env http_status_code
func httpStatusCode() int32

func toHost(data []byte) uint64 {
	handle := alloc(uint64(len(data)))
	for i, value := range data {
		storeByte(handle+uint64(i), uint32(value))
	}
	return handle
}

func fromHost(handle uint64) []byte {
	data := make([]byte, length(handle))
	for i := range data {
		data[i] = byte(loadByte(handle + uint64(i)))
	}
	return data
}

func input() []byte {
	data := make([]byte, inputLength())
	for i := range data {
		data[i] = byte(inputByte(uint64(i)))
	}
	return data
}

func output(data []byte) {
	outputSet(toHost(data), uint64(len(data)))
}

func get(url string) (status int32, body []byte) {
	request, err := json.Marshal(map[string]string{"url": url, "method": "GET"})
	if err != nil {
		log.Fatal(err)
	}
	body = fromHost(httpRequest(toHost(request), 0))
	return httpStatusCode(), body
}
