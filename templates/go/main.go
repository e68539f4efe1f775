package main

import (
	"fmt"
	"io"
	"log"
	"os"
	"strings"
)

func main() {
	log.SetFlags(0)
	input, err := io.ReadAll(os.Stdin)
	if err != nil {
		log.Fatal(err)
	}
	name := strings.TrimSpace(string(input))
	if name == "" {
		name = "stranger"
	}
	greeting, isSet := os.LookupEnv("GREETING")
	if !isSet {
		greeting = "Hello"
	}

	log.Printf("greeting %s", name)
	fmt.Printf("%s, %s!\n", greeting, name)
}
