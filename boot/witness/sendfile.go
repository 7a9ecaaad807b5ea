package witness

import "io"

// ReadFrom keeps the way open for net/http to send a cached pack straight from its file.
func (e *exchange) ReadFrom(source io.Reader) (int64, error) {
	written, err := io.Copy(e.ResponseWriter, source)
	e.witness.Metrics.SentBytes.Add(float64(written))
	return written, err
}
