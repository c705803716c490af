#include <fftw3.h>
#include <math.h>
#include <string.h>
#include <time.h>

#include "baseline.h"

typedef float floats __attribute__((vector_size(VECTOR), may_alias));
enum { FLOATS = VECTOR / sizeof(float) };

static _Alignas(64) float product[SPECTRUM], image[HEIGHT * WIDTH];
static fftwf_plan forward, inverse;

static double seconds(void) {
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec + now.tv_nsec * 1e-9;
}

static double best_time(fftwf_plan plan) {
	double best = INFINITY;
	memset(product, 0, sizeof product);
	for (int round = 0; round < 200; round++) {
		double start = seconds();
		for (int i = 0; i < 32; i++)
			fftwf_execute(plan);
		double took = seconds() - start;
		best = took < best ? took : best;
	}
	return best;
}

// Noise misleads the planner, so this keeps the fastest of several plans.
// FFTW_EXHAUSTIVE, working in place and a transposed frame are no faster.
void fft_plan(void) {
	fftwf_complex *spectrum = (fftwf_complex *)product;
	forward = fftwf_plan_dft_r2c_2d(HEIGHT, WIDTH, image, spectrum, FFTW_ESTIMATE);
	double best = INFINITY;
	for (int attempt = 0; attempt < 10; attempt++) {
		fftwf_forget_wisdom();
		fftwf_plan plan = fftwf_plan_dft_c2r_2d(HEIGHT, WIDTH, spectrum, image, FFTW_PATIENT | FFTW_DESTROY_INPUT);
		double took = best_time(plan);
		if (took < best) {
			fftwf_plan slower = inverse;
			best = took, inverse = plan, plan = slower;
		}
		if (plan)
			fftwf_destroy_plan(plan);
	}
}

void fft_forward(float *spectrum, const float *pixels) {
	memcpy(image, pixels, sizeof image);
	fftwf_execute(forward);
	memcpy(spectrum, product, sizeof product);
}

// swap exchanges the real and imaginary parts of each number.
static floats swap(floats x) {
#if VECTOR == 64
	return __builtin_shufflevector(x, x, 1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14);
#elif VECTOR == 32
	return __builtin_shufflevector(x, x, 1, 0, 3, 2, 5, 4, 7, 6);
#else
	return __builtin_shufflevector(x, x, 1, 0, 3, 2);
#endif
}

// window_maximum reads whole vectors, and leaves out the spare columns at the end.
static int window_maximum(void) {
	float columns[32];
	for (int j = 0; j < 32; j++) {
		float best = image[j];
		for (int i = 1; i < SHIFT_ROWS; i++)
			best = image[i * WIDTH + j] > best ? image[i * WIDTH + j] : best;
		columns[j] = best;
	}
	// Adding PIXELS makes the values positive, so that truncation rounds them.
	int best = 0;
	for (int j = 0; j < SHIFT_COLS; j++) {
		int rounded = (int)(columns[j] + (PIXELS + 0.5f));
		best = rounded > best ? rounded : best;
	}
	return best - PIXELS;
}

void fft_scan(int32_t *hamming, const float *spectra, size_t count, const float *real, const float *imaginary) {
	const floats *x = (const floats *)spectra, *re = (const floats *)real, *im = (const floats *)imaginary;
	for (size_t n = 0; n < count; n++) {
		for (int k = 0; k < SPECTRUM / FLOATS; k++, x++)
			((floats *)product)[k] = *x * re[k] + swap(*x) * im[k];
		fftwf_execute(inverse);
		hamming[n] = (PIXELS - window_maximum()) / 2;
	}
}
