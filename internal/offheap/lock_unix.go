//go:build unix && !linux

package offheap

import "golang.org/x/sys/unix"

func lock(data []byte) bool { return unix.Mlock(data) == nil }
