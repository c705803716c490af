package store

import (
	"bufio"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

const childPath = "STORE_TEST_CHILD_PATH"

// child returns a command that runs the calling test again, on a gallery.
func child(t *testing.T, path string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), childPath+"="+path)
	return cmd
}

// step returns change number n of an endless series, whose settings say n.
// Every seventh is a rewrite, which keeps nothing else.
func step(n int) (b Batch, rewrite bool) {
	rng, m := seeded(uint64(n)), small
	m.Settings = fmt.Append(nil, n)
	return Batch{&m, newSubjects(rng, m, rng.IntN(20), 10), []string{subjectID(rng.IntN(30))}}, n%7 == 0
}

func writeUntilKilled(path string) {
	g, n := must(Open(path, Create)), 0
	_, _ = fmt.Sscan(string(g.Meta().Settings), &n) // a new gallery has none
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		n++
		if b, rewrite := step(n); rewrite {
			r := must(g.Rewrite(*b.Meta))
			must(r.Add(b.Put))
			check(r.Commit())
		} else {
			must(g.Commit(b))
		}
		fmt.Println(n)
		check(g.Erase())
	}
}

func TestKilledWriter(t *testing.T) {
	if path := os.Getenv(childPath); path != "" {
		writeUntilKilled(path)
		return
	}
	t.Parallel()
	root, rng := t.TempDir(), seeded(1)
	path, l := filepath.Join(root, "gallery"), new(life)
	for range 8 {
		cmd := child(t, path)
		lines := bufio.NewScanner(must(cmd.StdoutPipe()))
		check(cmd.Start())
		if !lines.Scan() {
			t.Fatal("the child committed nothing")
		}
		if _, err := Open(path, ReadOnly); !errors.Is(err, ErrLocked) {
			t.Errorf("beside another process: %v", err)
		}
		time.Sleep(time.Duration(rng.IntN(20_000)) * time.Microsecond)
		check(cmd.Process.Kill())
		var acknowledged int
		for more := true; more; more = lines.Scan() {
			must(fmt.Sscan(lines.Text(), &acknowledged))
		}
		_ = cmd.Wait() // killed

		*l = life{}
		for n := 1; n <= acknowledged+1; n++ {
			b, rewrite := step(n)
			if l.acknowledged = l.attempted; rewrite {
				l.attempted = model{}
			}
			l.attempted = l.attempted.after(b)
			if n > acknowledged-8 {
				l.written = append(l.written, b.Put...)
			}
		}
		imageOf(path).restore(filepath.Join(root, "copy")) // the next child recovers the original
		l.verify(t, filepath.Join(root, "copy"))
	}
}
