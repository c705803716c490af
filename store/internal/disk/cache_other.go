//go:build !linux

package disk

import "os"

func cached(*byte) bool { return true }

func prefetch(*os.File, int64, int64) {}
