#include "baseline.h"

// shifted is [SHIFTS][QWORDS]. The empty asm keeps the compiler from vectorising.
void popcnt_scan(int32_t *hamming, const uint64_t *windows, size_t count, const uint64_t *shifted) {
	for (size_t n = 0; n < count; n++, windows += QWORDS) {
		int64_t least = PIXELS;
		for (int s = 0; s < SHIFTS; s++) {
			int64_t distance = 0;
#pragma GCC unroll 16
			for (int w = 0; w < QWORDS; w++) {
				uint64_t differing = windows[w] ^ shifted[s * QWORDS + w];
				__asm__("" : "+r"(differing));
				distance += __builtin_popcountll(differing);
			}
			least = distance < least ? distance : least;
		}
		hamming[n] = least;
	}
}

#ifdef __AVX512VPOPCNTDQ__
#include <immintrin.h>

int has_vpopcnt(void) { return 1; }

// shifted is [DWORDS][GROUPS][LANES], a shift to a lane. All the sums stay in registers.
void vpopcnt_scan(int32_t *hamming, const uint32_t *windows, size_t count, const uint32_t *shifted) {
	for (size_t n = 0; n < count; n++, windows += DWORDS) {
		__m512i sums[GROUPS];
#pragma GCC unroll 32
		for (int g = 0; g < GROUPS; g++)
			sums[g] = _mm512_setzero_si512();
		const __m512i *probe = (const __m512i *)shifted;
		for (int w = 0; w < DWORDS; w++) {
			__m512i word = _mm512_set1_epi32(windows[w]);
#pragma GCC unroll 32
			for (int g = 0; g < GROUPS; g++)
				sums[g] = _mm512_add_epi32(sums[g], _mm512_popcnt_epi32(_mm512_xor_si512(word, *probe++)));
		}
		__m512i least = sums[0];
#pragma GCC unroll 32
		for (int g = 1; g < GROUPS; g++)
			least = _mm512_min_epi32(least, sums[g]);
		hamming[n] = _mm512_reduce_min_epi32(least);
	}
}
#else
int has_vpopcnt(void) { return 0; }

void vpopcnt_scan(int32_t *hamming, const uint32_t *windows, size_t count, const uint32_t *shifted) {
	__builtin_trap();
}
#endif
