/* A lattice's spline: on two axes, at points, continued by its trend, and inverted. */

#include "loops.h"

/* Each row of coefficients is spread along x once, and an output row is then a sum of `taps`. */
#define DEFINE_SPREAD(real)                                                                       \
    INLINE void spread_##real(int taps, const double *values, ptrdiff_t stride,                   \
                              const int64_t *columns, const double *across, ptrdiff_t width,      \
                              const int64_t *rows, const double *down, ptrdiff_t height,          \
                              real *restrict lines, real *restrict out) {                         \
        ptrdiff_t held[4] = {-1, -1, -1, -1};                                                     \
        for (ptrdiff_t y = 0; y < height; y++, out += width) {                                    \
            const real *line[4];                                                                  \
            real weight[4];                                                                       \
            for (int tap = 0; tap < taps; tap++) {                                                \
                ptrdiff_t row = rows[y] + tap, slot = row % taps;                                 \
                for (ptrdiff_t x = 0; held[slot] != row && x < width; x++) {                      \
                    const double *first = values + row * stride + columns[x];                     \
                    double sum = 0;                                                               \
                    for (int k = 0; k < taps; k++) sum += across[x * taps + k] * first[k];        \
                    lines[slot * width + x] = sum;                                                \
                }                                                                                 \
                held[slot] = row;                                                                 \
                line[tap] = lines + slot * width;                                                 \
                weight[tap] = down[y * taps + tap];                                               \
            }                                                                                     \
            /* As steps from one row, so that equal rows give their own value exactly. */         \
            for (ptrdiff_t x = 0; x < width; x++) {                                               \
                real steps = weight[1] * (line[1][x] - line[0][x]);                               \
                for (int tap = 2; tap < taps; tap++)                                              \
                    steps += weight[tap] * (line[tap][x] - line[0][x]);                           \
                out[x] = line[0][x] + steps;                                                      \
            }                                                                                     \
        }                                                                                         \
    }

DEFINE_SPREAD(float)
DEFINE_SPREAD(double)

/* One channel of `values` at every pair of two axes, as floats of `size` bytes. A position has its
   first index, and 2 or 4 `taps` of weights. `lines` is scratch for that many rows. */
LOOP void spread(const double *values, ptrdiff_t stride, ptrdiff_t taps, const int64_t *columns,
                 const double *across, ptrdiff_t width, const int64_t *rows, const double *down,
                 ptrdiff_t height, ptrdiff_t size, void *lines, void *out) {
#define SPREAD(real, taps)                                                                        \
    spread_##real(taps, values, stride, columns, across, width, rows, down, height, lines, out)
    if (size == 4) taps == 2 ? SPREAD(float, 2) : SPREAD(float, 4);
    else taps == 2 ? SPREAD(double, 2) : SPREAD(double, 4);
}

/* These two are arrays of doubles in Python, and hold x before y. The coefficient at (0, 0) lies
   at `origin`, and the spline changes only from `first` to `last`. */
typedef struct {
    double origin[2], first[2], last[2], spacing, columns, rows;
} Frame;

/* The plane `mean + slope (p - middle)`. A bend at the rim has half faded after `reach`. */
typedef struct {
    double mean[2], slope[2][2], middle[2], reach;
} Trend;

INLINE double nearest_reached(const Frame *frame, int axis, double place) {
    place = place > frame->first[axis] ? place : frame->first[axis];
    return place < frame->last[axis] ? place : frame->last[axis];
}

INLINE ptrdiff_t weigh(const Frame *frame, int axis, double place, double weights[4]) {
    place = nearest_reached(frame, axis, isnan(place) ? 0 : place);
    double index = (place - frame->origin[axis]) / frame->spacing;
    /* Rounding could take it off the coefficients, if the frame's numbers were absurd. */
    if (!(index >= 1 && index < (axis ? frame->rows : frame->columns) - 2)) index = 1;
    ptrdiff_t whole = (ptrdiff_t)index;
    double t = index - whole, s = 1 - t, sixth = 1.0 / 6;
    weights[0] = s * s * s * sixth;
    weights[1] = ((3 * t - 6) * t * t + 4) * sixth;
    weights[2] = ((3 * s - 6) * s * s + 4) * sixth;
    weights[3] = t * t * t * sixth;
    return whole - 1;
}

INLINE void spline(const double *coefficients, ptrdiff_t channels, const Frame *frame,
                   const double *point, double *out) {
    double across[4], down[4];
    ptrdiff_t columns = frame->columns, plane = columns * (ptrdiff_t)frame->rows;
    const double *corner = coefficients + weigh(frame, 0, point[0], across) +
                           weigh(frame, 1, point[1], down) * columns;
    for (ptrdiff_t channel = 0; channel < channels; channel++, corner += plane) {
        double sums[4] = {0};
        for (int row = 0; row < 4; row++)
            for (int tap = 0; tap < 4; tap++) sums[tap] += down[row] * corner[row * columns + tap];
        out[channel] = (across[0] * sums[0] + across[1] * sums[1]) +
                       (across[2] * sums[2] + across[3] * sums[3]);
    }
}

/* Changes the spline's `shift` at a point that lies beyond it. */
INLINE void ease(const Frame *frame, const Trend *trend, const double *point, double *shift) {
    double step[2], rim[2];
    for (int axis = 0; axis < 2; axis++) {
        double reached = nearest_reached(frame, axis, point[axis]);
        step[axis] = isnan(point[axis]) ? 0 : point[axis] - reached;
        rim[axis] = reached - trend->middle[axis];
    }
    if (!step[0] && !step[1]) return;
    double away = (step[0] * step[0] + step[1] * step[1]) / (trend->reach * trend->reach);
    for (int axis = 0; axis < 2; axis++) {
        const double *slope = trend->slope[axis];
        double bend = shift[axis] - trend->mean[axis] - (slope[0] * rim[0] + slope[1] * rim[1]);
        shift[axis] += slope[0] * step[0] + slope[1] * step[1] - (1 - 1 / (1 + away)) * bend;
    }
}

/* `points` is (count, 2), and `out` is (count, channels). */
LOOP void spline_at(const double *coefficients, ptrdiff_t channels, const double *frame,
                    const double *points, ptrdiff_t count, double *out) {
    for (ptrdiff_t i = 0; i < count; i++)
        spline(coefficients, channels, (const Frame *)frame, points + 2 * i, out + channels * i);
}

/* `points` and `shifts` are (count, 2). */
LOOP void ease_at(const double *frame, const double *trend, const double *points, ptrdiff_t count,
                  double *shifts) {
    for (ptrdiff_t i = 0; i < count; i++)
        ease((const Frame *)frame, (const Trend *)trend, points + 2 * i, shifts + 2 * i);
}

#define MOST_STEPS 40
#define TOLERANCE 1e-4

/* Moves each guess in `original` to the position that the field takes to `corrected`. A miss is
   turned into a step by the 2 by 2 matrix `undo`. */
LOOP void invert(const double *coefficients, const double *frame, const double *trend,
                 const double *undo, const double *corrected, ptrdiff_t count, double *original) {
    for (ptrdiff_t i = 0; i < count; i++, corrected += 2, original += 2) {
        if (!isfinite(corrected[0]) || !isfinite(corrected[1])) continue;
        for (int step = 0; step < MOST_STEPS; step++) {
            double shift[2];
            spline(coefficients, 2, (const Frame *)frame, original, shift);
            ease((const Frame *)frame, (const Trend *)trend, original, shift);
            double x = corrected[0] - shift[0] - original[0];
            double y = corrected[1] - shift[1] - original[1];
            double across = undo[0] * x + undo[1] * y, down = undo[2] * x + undo[3] * y;
            /* Beside a seam the gradient can pass 1, where full steps would swing for ever. */
            original[0] += step < 5 ? across : across / 3;
            original[1] += step < 5 ? down : down / 3;
            if (!(fabs(across) > TOLERANCE || fabs(down) > TOLERANCE)) break;
        }
    }
}
