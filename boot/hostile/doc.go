// Package hostile tests a graspd process against input that expands hugely, and
// against clients and servers that never finish. It watches the process from
// outside, through /proc and /metrics. It must never reach beyond loopback.
package hostile
