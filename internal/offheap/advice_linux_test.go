package offheap

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

// kernelView returns the fields that /proc/self/smaps gives for a block's mapping.
func kernelView(t *testing.T, b *Block) map[string][]string {
	t.Helper()
	text, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Skip(err)
	}
	view, inside := map[string][]string{}, false
	for line := range strings.Lines(string(text)) {
		var from, to uintptr
		if _, err := fmt.Sscanf(line, "%x-%x ", &from, &to); err == nil {
			inside = from <= start(b) && start(b) < to
		} else if fields := strings.Fields(line); inside {
			view[fields[0]] = fields[1:]
		}
	}
	return view
}

func TestTheKernelTakesTheAdvice(t *testing.T) {
	b := must(t, Alloc, hugePage)
	flags := kernelView(t, b)["VmFlags:"]
	if _, err := os.Stat("/sys/kernel/mm/transparent_hugepage"); err == nil && !slices.Contains(flags, "hg") {
		t.Errorf("no huge pages among %v", flags)
	}
	if slices.Contains(flags, "dd") || b.Locked() {
		t.Errorf("a plain block is secret: %v", flags)
	}

	b.MarkSecret()
	view := kernelView(t, b)
	if flags = view["VmFlags:"]; !slices.Contains(flags, "dd") || slices.Contains(flags, "lo") != b.Locked() {
		t.Errorf("a secret block has flags %v, and Locked is %v", flags, b.Locked())
	}
	if resident := view["Rss:"]; resident[0] != "0" {
		t.Errorf("marking brought in %v", resident)
	}
}
