// Command graspd is a GRASP node: a Nostr relay and a git host in one binary.
package main

import (
	"os"

	"graspd/boot/cli"
)

// version is set by the Makefile.
var version = "unknown"

func main() { os.Exit(cli.Main(version)) }
