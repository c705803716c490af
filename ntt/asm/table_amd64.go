//go:build !purego

package asm

func aligned(constants []int16) *int16 {
	table := Aligned(len(constants))
	copy(table, constants)
	return &table[0]
}
