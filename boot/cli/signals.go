package cli

import (
	"os"
	"time"
)

// awaitInsistence returns on the next signal that is not an echo of the one just
// taken. Supervisors and make pass on a signal that the process group also gets.
func awaitInsistence(signals <-chan os.Signal) {
	const echo = time.Second
	for first := time.Now(); time.Since(first) < echo; {
		<-signals
	}
}
