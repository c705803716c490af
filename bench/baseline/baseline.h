#include <stddef.h>
#include <stdint.h>

enum {
	HEIGHT = 32,
	WIDTH = 64,
	SHIFT_ROWS = 13,
	SHIFT_COLS = 25,
	SHIFTS = SHIFT_ROWS * SHIFT_COLS,
	PIXELS = 800,

	SPECTRUM = 2 * HEIGHT * (WIDTH / 2 + 1), // floats in the half spectrum of a real frame
	QWORDS = (PIXELS + 63) / 64,
	DWORDS = PIXELS / 32,
	LANES = 16, // 32-bit lanes of an AVX-512 register
	GROUPS = (SHIFTS + LANES - 1) / LANES,
};

// The bytes of the widest vector that this CPU loads.
#if defined(__AVX512F__)
#define VECTOR 64
#elif defined(__AVX__)
#define VECTOR 32
#else
#define VECTOR 16
#endif

void fft_plan(void);
void fft_forward(float *spectrum, const float *pixels);
void fft_scan(int32_t *hamming, const float *spectra, size_t count, const float *real, const float *imaginary);

void popcnt_scan(int32_t *hamming, const uint64_t *windows, size_t count, const uint64_t *shifted);
int has_vpopcnt(void);
void vpopcnt_scan(int32_t *hamming, const uint32_t *windows, size_t count, const uint32_t *shifted);

uint64_t read_sum(const void *memory, size_t bytes);
