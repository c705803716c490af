//go:build !unix && !windows

package offheap

import "os"

// With no way to map memory, pages come from the Go heap.
func mapPages(size int) ([]byte, error) {
	return align(make([]byte, size+os.Getpagesize()), os.Getpagesize(), size), nil
}

func unmapPages([]byte) bool { return false }

func lock([]byte) bool { return false }
