// An HTTP function with io "cgi": redirects /NAME to the address in the variable LINK_NAME.
package main

import (
	"fmt"
	"os"
	"strings"
)

func main() {
	if method := os.Getenv("REQUEST_METHOD"); method != "GET" && method != "HEAD" {
		fmt.Print("Status: 405\nAllow: GET, HEAD\nContent-Type: text/plain\n\nUse GET.\n")
		return
	}

	name := strings.Trim(os.Getenv("PATH_INFO"), "/")
	target, found := os.LookupEnv("LINK_" + strings.ToUpper(name))
	if !found {
		fmt.Fprintf(os.Stderr, "no link named %q\n", name)
		fmt.Print("Status: 404\nContent-Type: text/plain\n\nNo such link.\n")
		return
	}
	fmt.Printf("Status: 302\nLocation: %s\n\n", target)
}
