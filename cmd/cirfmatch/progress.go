package main

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
)

// A progress is a bar on standard error. Unless that is a terminal it draws nothing.
type progress struct {
	mu  sync.Mutex
	bar *progressbar.ProgressBar // nil if hidden or stopped
}

type progressKey struct{}

// startProgress shows a bar of total steps, or a spinner if total is negative.
// Until it is stopped, printf and notef write above it.
func startProgress(cmd *cobra.Command, total int, label string) *progress {
	p := new(progress)
	if total == 0 || total == 1 || !isTerminal(cmd.ErrOrStderr()) {
		return p
	}
	options := []progressbar.Option{
		progressbar.OptionSetWriter(cmd.ErrOrStderr()),
		progressbar.OptionSetDescription(label),
		progressbar.OptionSetWidth(24),
		progressbar.OptionThrottle(50 * time.Millisecond),
		progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionClearOnFinish(),
	}
	if total > 0 {
		options = append(options, progressbar.OptionShowCount())
	}
	p.bar = progressbar.NewOptions(total, options...)
	cmd.SetContext(context.WithValue(cmd.Context(), progressKey{}, p))
	return p
}

// add advances the bar. It is safe for concurrent use.
func (p *progress) add(steps int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bar != nil {
		_ = p.bar.Add(steps) // a bar that cannot be drawn costs no result
	}
}

// stop erases the bar.
func (p *progress) stop() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bar != nil {
		_ = p.bar.Finish()
		p.bar = nil
	}
}

// spin shows a spinner while work runs.
func spin(cmd *cobra.Command, label string, work func() error) error {
	defer startProgress(cmd, -1, label).stop()
	return work()
}

// writeLine writes a line where the command's bar, if any, stood.
func writeLine(cmd *cobra.Command, w io.Writer, line string) {
	if ctx := cmd.Context(); ctx != nil {
		if p, ok := ctx.Value(progressKey{}).(*progress); ok {
			p.mu.Lock()
			defer p.mu.Unlock()
			if p.bar != nil && isTerminal(w) {
				_ = p.bar.Clear()
			}
		}
	}
	_, _ = io.WriteString(w, line+"\n") // run learns of a failure from checkedWriter
}
