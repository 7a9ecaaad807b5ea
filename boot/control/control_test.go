package control_test

import (
	"context"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"graspd/boot/control"
)

var halve = control.Procedure[int, int]{Route: "/halve"}

func serve(t *testing.T, dataDir string) *http.Server {
	t.Helper()
	listener, err := control.Listen(t.Context(), dataDir)
	if err != nil {
		t.Fatal(err)
	}
	routes := http.NewServeMux()
	halve.Serve(routes, func(_ context.Context, number int) (int, error) {
		if number%2 != 0 {
			return 0, errors.New("it is odd")
		}
		return number / 2, nil
	})
	server := &http.Server{Handler: routes, ReadHeaderTimeout: time.Minute}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return server
}

func TestACallReachesOnlyARunningNode(t *testing.T) {
	for _, depth := range []int{1, 200} {
		dataDir := filepath.Join(t.TempDir(), strings.Repeat("d", depth))
		if _, err := control.Dial(t.Context(), dataDir); !errors.Is(err, control.ErrNoNode) {
			t.Fatalf("with no directory: %v", err)
		}
		socket := filepath.Join(dataDir, "control.sock")
		if err := errors.Join(os.Mkdir(dataDir, 0o755), os.WriteFile(socket, nil, 0o600)); err != nil {
			t.Fatal(err)
		}
		server := serve(t, dataDir) // in place of what a dead node left
		if info, err := os.Stat(socket); err != nil || info.Mode() != os.ModeSocket|0o600 {
			t.Fatalf("the socket is %v: %v", info, err)
		}
		client, err := control.Dial(t.Context(), dataDir)
		if err != nil {
			t.Fatal(err)
		}
		if half, err := halve.Call(t.Context(), client, 8); half != 4 || err != nil {
			t.Errorf("got %d, %v", half, err)
		}
		if _, err := halve.Call(t.Context(), client, 7); err == nil || err.Error() != "it is odd" {
			t.Errorf("the node's error came as %v", err)
		}
		if _, err := client.Stream(t.Context(), "/newer", nil); err == nil || !strings.Contains(err.Error(), "restart") {
			t.Errorf("an unknown route gave %v", err)
		}
		client.Close()
		if err := server.Close(); err != nil {
			t.Fatal(err)
		}
		if left, _ := os.ReadDir(dataDir); len(left) > 0 {
			t.Errorf("%v was left behind", left)
		}
		if _, err := control.Dial(t.Context(), dataDir); !errors.Is(err, control.ErrNoNode) {
			t.Errorf("after closing: %v", err)
		}
	}
}
