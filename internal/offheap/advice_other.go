//go:build !linux && !freebsd

package offheap

func adviseHugePages([]byte) {}

func excludeFromDumps([]byte) {}
