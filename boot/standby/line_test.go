package standby

import (
	"net"
	"sync"
)

// line is a TCP proxy. While it is cut, or leads nowhere, new connections wait,
// as they would if packets were lost. So a dialler's backoff does not slow the tests.
type line struct {
	address string

	mutex         sync.Mutex
	changed       *sync.Cond
	target        string
	isCut, closed bool
	open          map[net.Conn]bool
	traffic       traffic
	// cutAt and flipAt are counts of bytes from the target, or zero.
	cutAt, flipAt int
}

// traffic counts connections, and the bytes to and from the target.
type traffic struct{ connections, up, down int }

func (scene *scene) newLine() *line {
	listener, err := new(net.ListenConfig).Listen(scene.ctx, "tcp", "127.0.0.1:0")
	scene.check(err)
	line := &line{address: listener.Addr().String(), open: map[net.Conn]bool{}}
	line.changed = sync.NewCond(&line.mutex)
	var running sync.WaitGroup
	running.Go(func() {
		for {
			caller, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { line.carry(caller) })
		}
	})
	scene.Cleanup(func() {
		_ = listener.Close()
		line.change(func() { line.closed = true })
		running.Wait()
	})
	return line
}

func (line *line) works() bool { return !line.isCut && !line.closed && line.target != "" }

func (line *line) change(edit func()) {
	line.mutex.Lock()
	defer line.mutex.Unlock()
	if edit(); !line.works() {
		for conn := range line.open {
			_ = conn.Close()
		}
		clear(line.open)
	}
	line.changed.Broadcast()
}

func (line *line) leadTo(target string) { line.change(func() { line.target = target }) }

func (line *line) cut() { line.change(func() { line.isCut = true }) }

func (line *line) mend() { line.change(func() { line.isCut = false }) }

// cutAfter cuts the line once so many more bytes have come from the target.
func (line *line) cutAfter(bytes int) { line.change(func() { line.cutAt = line.traffic.down + bytes }) }

// flipAfter corrupts one byte, so far ahead in what comes from the target.
func (line *line) flipAfter(bytes int) {
	line.change(func() { line.flipAt = line.traffic.down + bytes })
}

func (line *line) hasBeenCut() bool {
	line.mutex.Lock()
	defer line.mutex.Unlock()
	return line.isCut
}

func (line *line) carried() traffic {
	line.mutex.Lock()
	defer line.mutex.Unlock()
	return line.traffic
}

func (line *line) carry(caller net.Conn) {
	defer caller.Close()
	callee := line.connect(caller)
	if callee == nil {
		return
	}
	defer callee.Close()
	var both sync.WaitGroup
	both.Go(func() { line.pump(callee, caller, line.up) })
	line.pump(caller, callee, line.down)
	both.Wait()
	line.change(func() {
		delete(line.open, caller)
		delete(line.open, callee)
	})
}

// connect holds the lock while it dials, so that it never reaches a port that its node has given up.
func (line *line) connect(caller net.Conn) net.Conn {
	line.mutex.Lock()
	defer line.mutex.Unlock()
	for !line.works() {
		if line.closed {
			return nil
		}
		line.changed.Wait()
	}
	callee, err := net.Dial("tcp", line.target)
	if err != nil {
		return nil
	}
	line.open[caller], line.open[callee] = true, true
	line.traffic.connections++
	return callee
}

// pump shows what it reads to a function, which says how much of it to pass on.
func (line *line) pump(to, from net.Conn, pass func([]byte) int) {
	defer to.Close()
	for buffer := make([]byte, 64<<10); ; {
		read, err := from.Read(buffer)
		if err != nil {
			return
		}
		line.mutex.Lock()
		passed := pass(buffer[:read])
		line.mutex.Unlock()
		if _, err = to.Write(buffer[:passed]); passed < read {
			line.cut()
		}
		if err != nil || passed < read {
			return
		}
	}
}

func (line *line) up(data []byte) int {
	line.traffic.up += len(data)
	return len(data)
}

func (line *line) down(data []byte) int {
	before := line.traffic.down
	if line.cutAt > 0 && before+len(data) > line.cutAt {
		data, line.cutAt = data[:line.cutAt-before], 0
	}
	if line.flipAt > 0 && before+len(data) > line.flipAt {
		data[line.flipAt-before] ^= 1
		line.flipAt = 0
	}
	line.traffic.down += len(data)
	return len(data)
}
