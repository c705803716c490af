// Package tiertest runs one test or benchmark on every kernel tier.
package tiertest

import (
	"testing"

	"github.com/cirfmatch/cirfmatch/internal/tier"
)

// Runner is *testing.T or *testing.B.
type Runner[T any] interface {
	testing.TB
	Run(name string, body func(T)) bool
}

// Each runs body once for each tier that the CPU has. The test must not be parallel.
func Each[T Runner[T]](t T, body func(T)) {
	for _, k := range tier.Available() {
		t.Run(k.String(), func(t T) {
			t.Cleanup(tier.Use(k))
			body(t)
		})
	}
}
