// Package browser tests a real node's pages in headless Chromium, under the
// build tag "browser". It must never let the browser reach beyond loopback.
package browser
