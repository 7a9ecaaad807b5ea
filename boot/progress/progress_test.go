package progress

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestATerminalSeesOneLineThatIsRedrawnNowAndThen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var screen strings.Builder
		line := &Line{terminal: &screen, label: "Importing", unit: "events"}
		line.Add(1200)
		line.Add(1)
		time.Sleep(redrawAfter)
		line.Add(1)
		line.Clear()
		line.Clear()
		if want := erase + "Importing: 1,200 events" + erase + "Importing: 1,202 events" + erase; screen.String() != want {
			t.Errorf("got %q, want %q", screen.String(), want)
		}
	})
}

func TestATotalGivesAPercentage(t *testing.T) {
	var screen strings.Builder
	(&Line{terminal: &screen, label: "Copying", unit: Bytes}).Set(1<<20, 4<<20)
	if want := erase + "Copying: 1.0 MiB of 4.0 MiB (25%)"; screen.String() != want {
		t.Errorf("got %q, want %q", screen.String(), want)
	}
}

func TestAFileSeesNothing(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	line := New(file, "Copying", Bytes)
	line.Add(1)
	line.Clear()
	if written, err := os.ReadFile(file.Name()); len(written) > 0 || err != nil {
		t.Errorf("got %q, %v", written, err)
	}
}
