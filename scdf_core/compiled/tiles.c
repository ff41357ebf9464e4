/* TIFF's predictors, which turn a tile into the bytes that are compressed. */

#include "loops.h"

/* A row of `side` pixels with the bands of each together, and zeros past the last column. */
#define DEFINE_ROW_STEPS(T)                                                                      \
    INLINE void interleave_##T(const T *restrict first, ptrdiff_t bands, ptrdiff_t plane,         \
                               ptrdiff_t columns, ptrdiff_t side, T *restrict row) {              \
        for (ptrdiff_t column = 0; column < columns; column++)                                    \
            for (ptrdiff_t band = 0; band < bands; band++)                                        \
                row[column * bands + band] = first[band * plane + column];                        \
        memset(row + columns * bands, 0, (side - columns) * bands * sizeof(T));                   \
    }                                                                                             \
    INLINE void difference_##T(const T *restrict row, ptrdiff_t count, ptrdiff_t bands,           \
                               T *restrict out) {                                                 \
        memcpy(out, row, bands * sizeof(T));                                                      \
        for (ptrdiff_t i = bands; i < count; i++) out[i] = row[i] - row[i - bands];               \
    }

/* Floats are first sorted into runs of one byte each, the most significant first. */
#define DEFINE_PREDICT(T)                                                                         \
    DEFINE_ROW_STEPS(T)                                                                          \
    INLINE void predict_##T(const T *first, ptrdiff_t bands, ptrdiff_t plane, ptrdiff_t columns,  \
                            ptrdiff_t side, bool is_float, T *restrict row,                       \
                            uint8_t *restrict runs, T *restrict out) {                            \
        ptrdiff_t count = side * bands, size = sizeof(T);                                         \
        /* A number of bands that the compiler knows is vectorised. */                            \
        if (bands == 1) interleave_##T(first, 1, plane, columns, side, row);                      \
        else if (bands == 2) interleave_##T(first, 2, plane, columns, side, row);                 \
        else interleave_##T(first, bands, plane, columns, side, row);                             \
        if (!is_float) {                                                                          \
            difference_##T(row, count, bands, out);                                               \
            return;                                                                               \
        }                                                                                         \
        for (ptrdiff_t byte = 0; byte < size; byte++)                                             \
            for (ptrdiff_t i = 0; i < count; i++)                                                 \
                runs[byte * count + i] = (uint8_t)(row[i] >> 8 * (size - 1 - byte));              \
        difference_uint8_t(runs, count * size, bands, (uint8_t *)out);                            \
    }

DEFINE_PREDICT(uint8_t)
DEFINE_PREDICT(uint16_t)
DEFINE_PREDICT(uint32_t)
DEFINE_PREDICT(uint64_t)

/* `pixels` is (bands, rows, columns), of `size` bytes each. `out` is (side, side, bands), and
   `scratch` holds two of its rows. */
LOOP void predict(const void *pixels, ptrdiff_t bands, ptrdiff_t rows, ptrdiff_t columns,
                  ptrdiff_t size, ptrdiff_t is_float, ptrdiff_t side, void *scratch, void *out) {
    ptrdiff_t length = side * bands * size, plane = rows * columns;
    uint8_t *runs = (uint8_t *)scratch + length;
    for (ptrdiff_t y = 0; y < rows; y++) {
        const void *first = (const uint8_t *)pixels + y * columns * size;
        void *line = (uint8_t *)out + y * length;
#define PREDICT(T) predict_##T(first, bands, plane, columns, side, is_float, scratch, runs, line)
        if (size == 1) PREDICT(uint8_t);
        else if (size == 2) PREDICT(uint16_t);
        else if (size == 4) PREDICT(uint32_t);
        else PREDICT(uint64_t);
    }
    memset((uint8_t *)out + rows * length, 0, (side - rows) * length);
}
