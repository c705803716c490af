package main

import (
	"bufio"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"
)

// asProgram makes the test binary run main, so that a test has a process to kill.
const asProgram = "CIRFMATCH_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
	}
	os.Exit(m.Run())
}

func (s *site) process(line string, args ...string) *exec.Cmd {
	self, err := os.Executable()
	s.must(err)
	cmd := exec.CommandContext(s.Context(), self, append(words(line), args...)...)
	cmd.Env = append(os.Environ(), asProgram+"=1", "GORACE=atexit_sleep_ms=0")
	return cmd
}

// kill starts a process and kills it after the delay or, if that comes first,
// at its first line of output. It returns the last word of each line that was
// printed, and how long the process lived.
func (s *site) kill(delay time.Duration, line string, args ...string) (acknowledged []string, lived time.Duration) {
	cmd := s.process(line, args...)
	out, err := cmd.StdoutPipe()
	s.must(err)
	s.must(cmd.Start())
	start := time.Now()
	timer := time.AfterFunc(delay, func() { _ = cmd.Process.Kill() })
	defer timer.Stop()
	for lines := bufio.NewScanner(out); lines.Scan(); timer.Reset(0) {
		acknowledged = append(acknowledged, lines.Text()[strings.LastIndex(lines.Text(), " ")+1:])
	}
	_ = cmd.Wait() // it was killed, or got in first
	return acknowledged, time.Since(start)
}

// killAtManyMoments runs a command on copies of the gallery "start", and kills
// it at its first acknowledgement and at moments spread over the time before.
func (s *site) killAtManyMoments(check func(acknowledged []string), line string, args ...string) {
	const moments = 6
	delay, span := time.Minute, time.Duration(0)
	for moment := range moments {
		s.must(os.RemoveAll("g"))
		s.must(os.CopyFS("g", os.DirFS("start")))
		acknowledged, lived := s.kill(delay, line, args...)
		if moment == 0 {
			if span = lived; len(acknowledged) == 0 {
				s.Fatalf("%s acknowledged nothing", line)
			}
		}
		delay = span * time.Duration(moments-1-moment) / moments
		s.run(exitDone, "check G")
		check(acknowledged)
	}
}

func (s *site) enrolled() []string { return strings.Fields(s.run(exitDone, "list G").out) }

// newCrowdedSite has crowd.csv, a list of two-finger subjects, and a gallery
// "start" that holds s0 and, if asked, the crowd.
func newCrowdedSite(t *testing.T, count int, enrol bool) (s *site, crowd []string) {
	s = newSite(t)
	s.writePeople(3)
	list := "id,finger,path\n"
	for n := range count {
		crowd = append(crowd, fmt.Sprint("c", n))
		list += fmt.Sprintf("c%d,l,e1\nc%[1]d,r,e2\n", n)
	}
	s.write("crowd.csv", list)
	s.run(exitDone, "enroll --gallery start --key k --id s0 e0")
	if enrol {
		s.run(exitDone, "enroll --gallery start --key k --list crowd.csv")
	}
	return s, crowd
}

func TestKillDuringEnroll(t *testing.T) {
	s, crowd := newCrowdedSite(t, 600, false) // more than one batch
	s.killAtManyMoments(func(acknowledged []string) {
		enrolled := s.enrolled()
		for _, id := range append(acknowledged, "s0") {
			if !slices.Contains(enrolled, id) {
				t.Fatalf("%s was acknowledged and is lost", id)
			}
		}
		s.run(exitDone, "check G").prints(fmt.Sprintf("ok: %s, %s\n", count(len(enrolled), "subject"), count(2*len(enrolled)-1, "record")))
	}, "enroll GK --list crowd.csv")
	s.run(exitDone, "enroll GK --list crowd.csv --skip-existing")
	if got := len(s.enrolled()); got != len(crowd)+1 {
		t.Errorf("a second run left %d subjects, want %d", got, len(crowd)+1)
	}
}

func TestKillDuringDelete(t *testing.T) {
	s, crowd := newCrowdedSite(t, 200, true)
	s.killAtManyMoments(func(acknowledged []string) {
		if left := len(s.enrolled()) - 1; left != 0 && (left != len(crowd) || len(acknowledged) > 0) {
			t.Fatalf("%d of %d are left, after %d acknowledgements", left, len(crowd), len(acknowledged))
		}
		s.run(exitDone, "verify GK --id s0 p0")
	}, "delete G", crowd...)
}

func TestKillDuringRotate(t *testing.T) {
	s, crowd := newCrowdedSite(t, 100, true)
	s.run(exitDone, "keygen --key k2")
	const rotate = "rotate GK --new-key k2"
	s.killAtManyMoments(func(acknowledged []string) {
		if len(acknowledged) == 0 {
			s.run(exitDone, rotate)
		}
		got := s.run(exitDone, "identify G --key k2 --json p0").answers()[0]
		if got.Candidates[0].Hamming != 80 || got.Stats.ExactScores != 2*len(crowd)+1 {
			t.Fatalf("after the rotation: %+v", got)
		}
	}, rotate)
}

func TestKernelVariable(t *testing.T) {
	s := newStaffedSite(t)
	for value, warnings := range map[string]int{"generic": 0, "avx3": 1} {
		cmd := s.process("info G --json")
		cmd.Env = append(cmd.Env, "CIRFMATCH_KERNEL="+value)
		out, err := cmd.CombinedOutput()
		if text := string(out); err != nil || !strings.Contains(text, `"kernel":"generic"`) || strings.Count(text, "warning: CIRFMATCH_KERNEL") != warnings {
			t.Errorf("%s: %v, %q", value, err, out)
		}
	}
}
