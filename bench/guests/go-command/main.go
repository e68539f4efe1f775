// A WASI command that counts vowels. Most of a call is the start of Go's runtime.
package main

import (
	"fmt"
	"io"
	"log"
	"os"
	"strings"
)

func main() {
	text, err := io.ReadAll(os.Stdin)
	if err != nil {
		log.Fatal(err)
	}
	count := 0
	for _, letter := range string(text) {
		if strings.ContainsRune("aeiouAEIOU", letter) {
			count++
		}
	}
	fmt.Printf(`{"count":%d}`, count)
}
