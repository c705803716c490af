#include "baseline.h"

typedef uint64_t words __attribute__((vector_size(VECTOR), may_alias));

// memory is aligned to 64 bytes, and bytes is a multiple of 128.
uint64_t read_sum(const void *memory, size_t bytes) {
	const words *next = memory, *end = next + bytes / VECTOR;
	words even = {0}, odd = {0};
	for (; next < end; next += 2) {
		even += next[0];
		odd += next[1];
	}
	uint64_t sum = 0;
	for (size_t lane = 0; lane < VECTOR / sizeof sum; lane++)
		sum += even[lane] + odd[lane];
	return sum;
}
