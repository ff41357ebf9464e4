/* Fourier transforms of eight windows at once, one in each lane. No library interleaves windows
   so, and it is what lets every later step on their spectra run in lanes too. */

#include "loops.h"

enum { LONGEST = 256 };
#define TAU 6.283185307179586
#define HALF_ROOT_3 0.8660254f

typedef struct { lanes re, im; } __attribute__((aligned(64))) wave;
typedef struct { ptrdiff_t n; float re[LONGEST], im[LONGEST]; } roots;

INLINE wave plus(wave a, wave b) { return (wave){a.re + b.re, a.im + b.im}; }
INLINE wave minus(wave a, wave b) { return (wave){a.re - b.re, a.im - b.im}; }
INLINE wave conjugate(wave a) { return (wave){a.re, -a.im}; }
INLINE wave times(wave a, wave b) {
    return (wave){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}
INLINE wave turned(wave a, float re, float im) {
    return (wave){a.re * re - a.im * im, a.re * im + a.im * re};
}

static void find_roots(roots *unit, ptrdiff_t n) {
    unit->n = n;
    for (ptrdiff_t k = 0; k < n; k++) {
        unit->re[k] = (float)cos(TAU * k / n);
        unit->im[k] = (float)-sin(TAU * k / n);
    }
}

/* One butterfly. Its k-th output is turned by root number k * angle. */
INLINE void butterfly(const roots *unit, ptrdiff_t radix, ptrdiff_t angle, const wave *in,
                      ptrdiff_t in_step, wave *out, ptrdiff_t out_step) {
#define PUT(k, value) \
    out[(k) * out_step] = angle ? turned(value, unit->re[(k) * angle], unit->im[(k) * angle]) : value
    if (radix == 4) {
        wave even = plus(in[0], in[2 * in_step]), odd = plus(in[in_step], in[3 * in_step]);
        wave near = minus(in[0], in[2 * in_step]), far = minus(in[in_step], in[3 * in_step]);
        wave quarter = {far.im, -far.re};
        out[0] = plus(even, odd);
        PUT(1, plus(near, quarter));
        PUT(2, minus(even, odd));
        PUT(3, minus(near, quarter));
    } else if (radix == 2) {
        wave difference = minus(in[0], in[in_step]);
        out[0] = plus(in[0], in[in_step]);
        PUT(1, difference);
    } else if (radix == 3) {
        wave sum = plus(in[in_step], in[2 * in_step]), apart = minus(in[in_step], in[2 * in_step]);
        wave middle = {in[0].re - sum.re / 2, in[0].im - sum.im / 2};
        wave aside = {apart.im * HALF_ROOT_3, -apart.re * HALF_ROOT_3};
        out[0] = plus(in[0], sum);
        PUT(1, plus(middle, aside));
        PUT(2, minus(middle, aside));
    } else {
        for (ptrdiff_t k = 0, stride = unit->n / radix; k < radix; k++) {
            wave sum = in[0];
            for (ptrdiff_t j = 1, root = 0; j < radix; j++) {
                root += k * stride - (root + k * stride >= unit->n ? unit->n : 0);
                sum = plus(sum, turned(in[j * in_step], unit->re[root], unit->im[root]));
            }
            PUT(k, sum);
        }
    }
#undef PUT
}

/* One stage of `transform`: `runs` transforms of radix * length values are each split by radix. */
INLINE void stage(const roots *unit, ptrdiff_t radix, ptrdiff_t length, ptrdiff_t runs,
                  const wave *in, ptrdiff_t in_step, wave *out, ptrdiff_t out_step) {
    for (ptrdiff_t q = 0; q < runs; q++)
        butterfly(unit, radix, 0, in + q * in_step, runs * length * in_step, out + q * out_step,
                  runs * out_step);
    for (ptrdiff_t p = 1; p < length; p++)
        for (ptrdiff_t q = 0; q < runs; q++)
            butterfly(unit, radix, p * runs, in + (q + runs * p) * in_step, runs * length * in_step,
                      out + (q + runs * radix * p) * out_step, runs * out_step);
}

/* Stockham's self-sorting transform, in place, of an even number of values `step` apart. */
static void transform(const roots *unit, wave *values, ptrdiff_t step) {
    wave spare[2][LONGEST];
    /* The usual sizes are spelt out, so that the compiler can unroll them. */
#define IN_THREE_STAGES(a, b, c) \
    if (unit->n == a * b * c) { \
        stage(unit, a, b * c, 1, values, step, spare[0], 1); \
        stage(unit, b, c, a, spare[0], 1, spare[0] + a * b * c, 1); \
        stage(unit, c, 1, a * b, spare[0] + a * b * c, 1, values, step); \
        return; \
    }
    IN_THREE_STAGES(4, 4, 4)
    IN_THREE_STAGES(4, 2, 4)
    IN_THREE_STAGES(3, 2, 4)
    const wave *in = values;
    ptrdiff_t in_step = step;
    for (ptrdiff_t length = unit->n, runs = 1, turn = 0; length > 1; turn ^= 1) {
        ptrdiff_t radix = length % 4 ? 2 : 4;
        while (length % radix) radix++;
        length /= radix;
        wave *out = length > 1 ? spare[turn] : values;
        ptrdiff_t out_step = length > 1 ? 1 : step;
        stage(unit, radix, length, runs, in, in_step, out, out_step);
        in = out, in_step = out_step, runs *= radix;
    }
}

#ifdef __clang__
#define SHUFFLED __builtin_shufflevector
#else
#define SHUFFLED(a, b, ...) __builtin_shuffle(a, b, (whole_lanes){__VA_ARGS__})
#endif

/* A row of each window, with one window in each lane. */
INLINE void interleave(const float *const window[LANES], ptrdiff_t start, ptrdiff_t n, lanes *out) {
    ptrdiff_t x = 0;
    for (; x + LANES <= n; x += LANES) {
        lanes pairs[LANES], fours[LANES];
        for (int i = 0; i < LANES; i += 2) {
            lanes a = LOAD(window[i] + start + x), b = LOAD(window[i + 1] + start + x);
            pairs[i] = SHUFFLED(a, b, 0, 8, 1, 9, 4, 12, 5, 13);
            pairs[i + 1] = SHUFFLED(a, b, 2, 10, 3, 11, 6, 14, 7, 15);
        }
        for (int i = 0; i < LANES; i += 2) {
            lanes a = pairs[i / 4 * 4 + i / 2 % 2], b = pairs[i / 4 * 4 + i / 2 % 2 + 2];
            fours[i] = SHUFFLED(a, b, 0, 1, 8, 9, 4, 5, 12, 13);
            fours[i + 1] = SHUFFLED(a, b, 2, 3, 10, 11, 6, 7, 14, 15);
        }
        for (int i = 0; i < 4; i++) {
            out[x + i] = SHUFFLED(fours[i], fours[i + 4], 0, 1, 2, 3, 8, 9, 10, 11);
            out[x + i + 4] = SHUFFLED(fours[i], fours[i + 4], 4, 5, 6, 7, 12, 13, 14, 15);
        }
    }
    for (; x < n; x++)
        for (int lane = 0; lane < LANES; lane++) out[x][lane] = window[lane][start + x];
}

/* The half spectra of tapered windows, as n rows of n/2 + 1. */
static void half_spectra(const roots *unit, const float *const window[LANES], ptrdiff_t pitch,
                         const float *taper, wave *out) {
    ptrdiff_t n = unit->n, width = n / 2 + 1;
    wave line[LONGEST];
    /* Two real rows travel as one complex row, and their symmetry parts them again. */
    for (ptrdiff_t y = 0; y < n; y += 2) {
        lanes rows[2][LONGEST] __attribute__((aligned(32)));
        for (int row = 0; row < 2; row++) interleave(window, (y + row) * pitch, n, rows[row]);
        for (ptrdiff_t x = 0; x < n; x++) line[x] = (wave){rows[0][x] * taper[x], rows[1][x] * taper[x]};
        transform(unit, line, 1);
        float upper = taper[y] / 2, lower = taper[y + 1] / 2;
        for (ptrdiff_t k = 0; k <= n / 2; k++) {
            wave here = line[k], opposite = conjugate(line[k ? n - k : 0]);
            wave sum = plus(here, opposite), difference = minus(here, opposite);
            out[y * width + k] = (wave){sum.re * upper, sum.im * upper};
            out[(y + 1) * width + k] = (wave){difference.im * lower, -difference.re * lower};
        }
    }
    for (ptrdiff_t k = 0; k <= n / 2; k++) transform(unit, out + k, width);
}

/* The real surfaces of half spectra, which are spent, at the lags from -reach to reach. */
static void surfaces(const roots *unit, wave *spectra, ptrdiff_t reach, lanes *out) {
    ptrdiff_t n = unit->n, width = n / 2 + 1, lags = 2 * reach + 1, index[2 * LONGEST];
    wave line[LONGEST];
    /* The forward transform at a lag's negative is the inverse one at that lag. */
    for (ptrdiff_t lag = 0; lag <= lags; lag++) index[lag] = (2 * n + reach - lag) % n;
    for (ptrdiff_t k = 0; k < n / 2; k++) transform(unit, spectra + k, width);
    for (ptrdiff_t y = 0; y < lags; y += 2) {
        const wave *a = spectra + index[y] * width, *b = spectra + index[y + 1] * width;
        line[0] = (wave){a[0].re, b[0].re}, line[n / 2] = (wave){0};
        for (ptrdiff_t k = 1; k < n / 2; k++) {
            line[k] = (wave){a[k].re - b[k].im, a[k].im + b[k].re};
            line[n - k] = (wave){a[k].re + b[k].im, b[k].re - a[k].im};
        }
        transform(unit, line, 1);
        for (ptrdiff_t x = 0; x < lags; x++) {
            out[y * lags + x] = line[index[x]].re;
            if (y + 1 < lags) out[(y + 1) * lags + x] = line[index[x]].im;
        }
    }
}
