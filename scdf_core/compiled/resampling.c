/* Sampling an image at any positions, halving it, and storing the outcome in a raster's type. */

#include "loops.h"

#define PI 3.14159265358979323846
/* So many positions are taken at a time that their weights stay in the nearest cache. */
#define CHUNK 256

typedef struct {
    ptrdiff_t width, height;
} Size;

/* The pixels under a kernel. `lead` is the first column less the position's own number, and `top`
   is -1 if any lies outside. The position is `across` and `down` from a pixel's centre. */
typedef struct {
    int32_t lead[CHUNK], top[CHUNK];
    float across[CHUNK], down[CHUNK];
} Windows;

INLINE bool holds(Size size, ptrdiff_t column, ptrdiff_t row) {
    return column >= 0 && column < size.width && row >= 0 && row < size.height;
}

INLINE ptrdiff_t nearest_index(Size size, float x, float y) {
    x += 0.5f, y += 0.5f;
    bool is_inside = x >= 0 && y >= 0 && x < size.width && y < size.height;
    return is_inside ? (ptrdiff_t)y * size.width + (ptrdiff_t)x : -1;
}

INLINE void place(int reach, Size size, const float *x, const float *y, int count, Windows *out) {
    float before = reach - 1, right = size.width - reach, bottom = size.height - reach;
    for (int i = 0; i < count; i++) {
        float column = floorf(x[i]), row = floorf(y[i]);
        bool fits = (column >= before) & (column < right) & (row >= before) & (row < bottom);
        out->across[i] = x[i] - column;
        out->down[i] = y[i] - row;
        /* NaN does not fit, so it is never converted. */
        out->lead[i] = (int32_t)((fits ? column : before + i) - before) - i;
        out->top[i] = (int32_t)((fits ? row : before - 1) - before);
    }
}

INLINE int32_t differs(const Windows *windows, int one, int other) {
    return (windows->lead[one] ^ windows->lead[other]) | (windows->top[one] ^ windows->top[other]);
}

INLINE int end_of_run(const Windows *windows, int first, int count) {
    int end = first + 1;
    if (end == count || differs(windows, first, end)) return end;
    for (int32_t any = 0; end + 32 <= count; end += 32) {
        for (int i = 0; i < 32; i++) any |= differs(windows, first, end + i);
        if (any) break;
    }
    while (end < count && !differs(windows, first, end)) end++;
    return end;
}

#define real float
#define NAMED(name) name##_float
#include "resampling.h"
#undef real
#undef NAMED
#define real double
#define NAMED(name) name##_double
#include "resampling.h"

/* `data` and `out` hold floats of `size` bytes. `reach` is 1 for bilinear, 2 for cubic and 3 for
   Lanczos. */
LOOP void interpolate(const void *data, ptrdiff_t size, ptrdiff_t height, ptrdiff_t width,
                      const float *x, const float *y, ptrdiff_t count, ptrdiff_t reach, void *out) {
    if (size == 4) interpolate_float(data, (Size){width, height}, x, y, count, reach, out);
    else interpolate_double(data, (Size){width, height}, x, y, count, reach, out);
}

/* Pixel i of `out` is a mean of pixels 2i - 1 to 2i + 1, whose weights are the three rows of
   `across` and `down`. `scratch` holds 2 * (width + 2) values. */
LOOP void halve(const void *data, ptrdiff_t size, ptrdiff_t height, ptrdiff_t width,
                const void *across, const void *down, void *scratch, void *out) {
    if (size == 4) halve_float(data, (Size){width, height}, across, down, scratch, out);
    else halve_double(data, (Size){width, height}, across, down, scratch, out);
}

#define PICK(T)                                                                                   \
    for (ptrdiff_t i = 0; i < count; i++) {                                                       \
        ptrdiff_t under = nearest_index((Size){width, height}, x[i], y[i]);                       \
        ((T *)out)[i] = under < 0 ? 0 : ((const T *)values)[under];                               \
        landed[i] = under >= 0 && valid[under];                                                   \
    }

/* The nearest of `values`, whose `size` bytes pass through as they are. */
LOOP void pick(const void *values, const bool *valid, ptrdiff_t size, ptrdiff_t height,
               ptrdiff_t width, const float *x, const float *y, ptrdiff_t count, void *out,
               bool *landed) {
    if (size == 1) PICK(uint8_t)
    else if (size == 2) PICK(uint16_t)
    else if (size == 4) PICK(uint32_t)
    else PICK(uint64_t)
}

#define STORE(T, REAL, CONVERTED)                                                                 \
    {                                                                                             \
        const REAL *restrict from = sampled;                                                      \
        T *restrict to = out, nodata = ((const T *)aside)[0], instead = ((const T *)aside)[1];    \
        for (ptrdiff_t i = 0; i < count; i++) {                                                   \
            REAL value = from[i];                                                                 \
            T stored = CONVERTED, before = to[i];                                                 \
            to[i] = value != value ? before : stored == nodata ? instead : stored;                \
        }                                                                                         \
    }
#define CLIPPED(low, high) (value > (low) ? (value < (high) ? value : (high)) : (low))
#define STORE_SHORT(T, low, high) STORE(T, float, (int32_t)rintf(CLIPPED(low, high)))
/* No double holds the largest of 64 bits, so the limits are applied to the integer. */
#define STORE_LONG(T, low, high)                                                                  \
    STORE(T, double, value > low ? (rint(value) < (double)high ? (T)rint(value) : high) : low)

/* Puts what is not NaN into `out`, whose type is of NumPy's `kind` and `size`. `sampled` is float
   where that holds the type, and else double. The first value of `aside` becomes the second. */
LOOP void store(const void *sampled, ptrdiff_t count, ptrdiff_t kind, ptrdiff_t size,
                const void *aside, void *out) {
    if (kind == 'f' && size == 4) STORE(float, float, value)
    else if (kind == 'f') STORE(double, double, value)
    else if (kind == 'u' && size == 1) STORE_SHORT(uint8_t, 0, UINT8_MAX)
    else if (kind == 'u' && size == 2) STORE_SHORT(uint16_t, 0, UINT16_MAX)
    else if (kind == 'u' && size == 4) STORE_LONG(uint32_t, 0, UINT32_MAX)
    else if (kind == 'u') STORE_LONG(uint64_t, 0, UINT64_MAX)
    else if (size == 1) STORE_SHORT(int8_t, INT8_MIN, INT8_MAX)
    else if (size == 2) STORE_SHORT(int16_t, INT16_MIN, INT16_MAX)
    else if (size == 4) STORE_LONG(int32_t, INT32_MIN, INT32_MAX)
    else STORE_LONG(int64_t, INT64_MIN, INT64_MAX)
}
