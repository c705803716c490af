package offheap

import (
	"unsafe"

	"golang.org/x/sys/windows"
)

func mapPages(size int) ([]byte, error) {
	start, err := windows.VirtualAlloc(0, uintptr(size), windows.MEM_RESERVE|windows.MEM_COMMIT, windows.PAGE_READWRITE)
	if err != nil {
		return nil, err
	}
	return unsafe.Slice((*byte)(unsafe.Add(nil, start)), size), nil
}

func unmapPages(mapping []byte) bool {
	return windows.VirtualFree(address(mapping), 0, windows.MEM_RELEASE) == nil
}

func lock(data []byte) bool { return windows.VirtualLock(address(data), uintptr(len(data))) == nil }

func address(data []byte) uintptr { return uintptr(unsafe.Pointer(&data[0])) }
