/* Laying the reference on the moving grid, for `geometry/alignment.py`.

   It is sampled as if its samples had been doubled and then interpolated linearly.
   Half-way between samples, a symmetric half-band filter shifts no frequency. Only the half-way
   values that a position needs are worked out, so the doubled image is never made. */

#include "loops.h"

enum { TAPS = LANES, BEFORE = 3, LONGEST_RUN = 256 };

#define HALF_WAY(tap) \
    ((((tap(3) + tap(4)) * 40 - (tap(2) + tap(5)) * 11) + \
      ((tap(1) + tap(6)) * 4 - (tap(0) + tap(7)))) * (1.0f / 64))

/* One position, `across` and `down` from tap 3 towards tap 4. */
INLINE float single(const float *taps, ptrdiff_t pitch, float across, float down) {
    static const lanes nearest[2] = {{0, 0, 0, 1, 0, 0, 0, 0}, {0, 0, 0, 0, 1, 0, 0, 0}};
    static const lanes half_band = {-1, 4, -11, 40, 40, -11, 4, -1};
    float own_x = fabsf(1 - 2 * across), own_y = fabsf(1 - 2 * down);
#define ROW(index) LOAD(taps + (index) * pitch)
    lanes line = HALF_WAY(ROW) * (1 - own_y) + ROW(BEFORE + (down >= 0.5f)) * own_y;
    line *= half_band * ((1 - own_x) / 64) + nearest[across >= 0.5f] * own_x;
    return LANE_SUM(line);
}

/* Whole lanes of positions that advance a pixel at a time and stay in one quarter of their pixels,
   as most do. They share their half-way values. */
INLINE void run(const float *corner, ptrdiff_t pitch, const float *xs, const float *ys,
                float column, float row, ptrdiff_t count, float *out) {
    float between[LONGEST_RUN + TAPS];
    for (ptrdiff_t next = 0; next <= count; next += LANES) {
        ptrdiff_t at = next < count ? next : count - 1;
        const float *taps = corner + at;
        *(lanes *)(between + at) = HALF_WAY(ROW);
    }
    ptrdiff_t right = xs[0] - column >= 0.5f, lower = ys[0] - row >= 0.5f;
    const float *own = corner + (BEFORE + lower) * pitch;
    for (ptrdiff_t at = 0; at < count; at += LANES) {
        lanes across = LOAD(xs + at) - ((lanes){0, 1, 2, 3, 4, 5, 6, 7} + (column + at));
        lanes own_x = (1 - 2 * across) * (right ? -1.0f : 1.0f);
        lanes own_y = (1 - 2 * (LOAD(ys + at) - row)) * (lower ? -1.0f : 1.0f);
#define OWN(index) LOAD(own + at + (index))
#define BETWEEN(index) LOAD(between + at + (index))
        lanes on_row = HALF_WAY(OWN) * (1 - own_x) + OWN(BEFORE + right) * own_x;
        lanes off_row = HALF_WAY(BETWEEN) * (1 - own_x) + BETWEEN(BEFORE + right) * own_x;
        *(lanes *)(out + at) = off_row * (1 - own_y) + on_row * own_y;
    }
}

/* How many whole lanes of positions, up to `most`, could go to `run`. */
INLINE ptrdiff_t run_length(const float *xs, const float *ys, ptrdiff_t most) {
    lanes left = (lanes){0, 1, 2, 3, 4, 5, 6, 7} + (int32_t)(2 * xs[0]) * 0.5f;
    float top = (int32_t)(2 * ys[0]) * 0.5f;
    ptrdiff_t count = 0;
    for (; count + LANES <= most; count += LANES, left += (float)LANES) {
        lanes x = LOAD(xs + count), y = LOAD(ys + count);
        whole_lanes fits = (x >= left) & (x < left + 0.5f) & (y >= top) & (y < top + 0.5f);
        if (!fits[LANES - 1] || LANE_SUM(fits) != -LANES) break;
    }
    return count;
}

/* Positions are array indices. The result is NaN off the image. */
LOOP void sample(const float *image, ptrdiff_t height, ptrdiff_t width, const float *xs,
                 const float *ys, ptrdiff_t count, float *out) {
    for (ptrdiff_t at = 0, step; at < count; at += step) {
        float x = xs[at], y = ys[at];
        step = 1;
        if (!(x >= 0 && y >= 0 && x < width - 0.5f && y < height - 0.5f)) {
            out[at] = NAN;
            continue;
        }
        int32_t column = (int32_t)x, row = (int32_t)y;
        ptrdiff_t left = column - BEFORE, top = row - BEFORE, room = width - left - TAPS + 1;
        if (left < 0 || top < 0 || room < 1 || top + TAPS > height) {
            float copy[TAPS * TAPS];
            for (int tap = 0; tap < TAPS * TAPS; tap++)
                copy[tap] = image[mirrored(top + tap / TAPS, height) * width +
                                  mirrored(left + tap % TAPS, width)];
            out[at] = single(copy, TAPS, x - column, y - row);
            continue;
        }
        const float *corner = image + top * width + left;
        room = room < count - at ? room : count - at;
        ptrdiff_t length = run_length(xs + at, ys + at, room < LONGEST_RUN ? room : LONGEST_RUN);
        if (length) run(corner, width, xs + at, ys + at, column, row, step = length, out + at);
        else out[at] = single(corner, width, x - column, y - row);
    }
}

/* Turns a field's shifts at every (x, y) of two axes into positions, mapped by a 2 by 3 matrix. */
LOOP void place(float *restrict x, float *restrict y, const float *xs, ptrdiff_t width,
                const float *ys, ptrdiff_t height, const double *terms) {
    for (ptrdiff_t row = 0; row < height; row++, x += width, y += width)
        for (ptrdiff_t at = 0; at < width; at++) {
            double across = (double)x[at] + xs[at], down = (double)y[at] + ys[row];
            x[at] = (float)(terms[0] * across + terms[1] * down + terms[2]);
            y[at] = (float)(terms[3] * across + terms[4] * down + terms[5]);
        }
}
