// Package soak tests graspd as a process, under the faults that a machine can
// have: kills, a full disk, damaged files. It must never signal a process that
// it did not start, nor mend by hand what the node should mend by itself.
package soak
