/* Phase correlation of pairs of windows. `correlation/spectra.py` says what each export does.

   Equations are those of docs/theory.md. A plane has a value for each frequency of a half
   spectrum, as n rows of n/2 + 1, and its last column never has any weight. */

#include <stdlib.h>

#include "fourier.h"

#define EACH_FREQUENCY(n) \
    for (ptrdiff_t y = 0; y < (n); y++) \
        for (ptrdiff_t x = 0, at = y * ((n) / 2 + 1); x <= (n) / 2; x++, at++)
#define EACH_LANE for (int lane = 0; lane < LANES; lane++)

/* What correlation/windows.py packs: the first pixels of the windows follow the four sizes. */
typedef struct { int64_t count, channels, channel_pitch, pitch, starts[]; } layout;

typedef struct {
    roots unit;
    const float *pixels[2], *taper, *turn;
    const layout *windows[2];
    wave *cross, *spare[2];
    void *memory;
} batch;

static bool begin(batch *self, ptrdiff_t n) {
    ptrdiff_t plane = n * (n / 2 + 1) + 8;
    if (!(self->memory = malloc((3 * plane + 1) * sizeof(wave)))) return false;
    self->cross = (wave *)(((uintptr_t)self->memory + 63) & ~(uintptr_t)63);
    self->spare[0] = self->cross + plane, self->spare[1] = self->cross + 2 * plane;
    find_roots(&self->unit, n);
    return true;
}

/* The cross spectra of eight pairs, summed over the channels. The last pair fills spare lanes. */
static void cross_spectra(batch *self, ptrdiff_t first) {
    ptrdiff_t n = self->unit.n, last = self->windows[0]->count - 1;
    const float *turn = self->turn;
    wave *cross = self->cross;
    for (ptrdiff_t channel = 0; channel < self->windows[0]->channels; channel++) {
        for (int side = 0; side < 2; side++) {
            const layout *windows = self->windows[side];
            const float *window[LANES], *pixels = self->pixels[side] + channel * windows->channel_pitch;
            EACH_LANE window[lane] = pixels + windows->starts[first + lane < last ? first + lane : last];
            half_spectra(&self->unit, window, windows->pitch, self->taper, self->spare[side]);
        }
        const wave *ours = self->spare[0], *theirs = self->spare[1];
        EACH_FREQUENCY(n) {
            wave product = turned(times(theirs[at], conjugate(ours[at])), turn[2 * at], turn[2 * at + 1]);
            cross[at] = channel ? plus(cross[at], product) : product;
        }
    }
}

INLINE lanes square_roots(lanes values) {
    float each[LANES];
    *(lanes *)each = values;
#pragma GCC unroll 1
    EACH_LANE each[lane] = sqrtf(each[lane]);
    return LOAD(each);
}

INLINE lanes magnitude(wave value) { return square_roots(value.re * value.re + value.im * value.im); }

/* Leaves the cross spectra with the root of their magnitude, and gives them with none. */
static void whiten(ptrdiff_t n, wave *cross, wave *phase) {
    EACH_FREQUENCY(n) {
        wave value = cross[at];
        lanes root = 1 / square_roots(magnitude(value) + 1e-12f);
        cross[at] = value = (wave){value.re * root, value.im * root};
        phase[at] = (wave){value.re * root, value.im * root};
    }
}

/* The top of each surface within its rim (equation 6), by a parabola along each axis. */
static void highest(const lanes *surface, ptrdiff_t reach, double peaks[LANES][3]) {
    ptrdiff_t lags = 2 * reach + 1;
    lanes best = surface[lags + 1];
    whole_lanes where = (whole_lanes){0} + (int32_t)(lags + 1);
    for (ptrdiff_t y = 1; y < lags - 1; y++)
        for (ptrdiff_t at = y * lags + 1; at < (y + 1) * lags - 1; at++) {
            whole_lanes is_higher = surface[at] > best;
            best = (lanes)(((whole_lanes)surface[at] & is_higher) | ((whole_lanes)best & ~is_higher));
            where = ((int32_t)at & is_higher) | (where & ~is_higher);
        }
    EACH_LANE {
        ptrdiff_t at = where[lane], index[2] = {at % lags, at / lags}, step[2] = {1, lags};
        peaks[lane][2] = best[lane];
        for (int axis = 0; axis < 2; axis++) {
            double before = surface[at - step[axis]][lane], after = surface[at + step[axis]][lane];
            double curvature = fmax(2.0 * best[lane] - before - after, 1e-9);
            double offset = fmin(fmax((after - before) / (2 * curvature), -0.5), 0.5);
            peaks[lane][axis] = index[axis] - reach + offset;
            peaks[lane][2] += offset * (after - before) / 4;
        }
    }
}

/* For each axis and frequency, the factor that takes a shift out of a cross spectrum. */
static void undoing(ptrdiff_t n, double shifts[LANES][3], wave factors[2][LONGEST]) {
    for (int axis = 0; axis < 2; axis++)
        EACH_LANE {
            double angle = TAU * shifts[lane][axis] / n, c = cos(angle), s = sin(angle);
            double re = 1, im = 0;
            for (ptrdiff_t k = 0; k <= n / 2; k++) {
                wave *negative = &factors[axis][k ? n - k : 0], *positive = &factors[axis][k];
                positive->re[lane] = negative->re[lane] = (float)re;
                positive->im[lane] = (float)im, negative->im[lane] = (float)-im;
                double next = re * c - im * s;
                im = re * s + im * c, re = next;
            }
        }
}

INLINE float frequency(ptrdiff_t index, ptrdiff_t n) {
    return (float)(TAU * (index < n / 2 ? index : index - n) / n);
}

/* The sums over a plane of its values times b bᵀ, with b = (kx, ky, kx³, ky³, 1). */
static void products(ptrdiff_t n, const lanes *values, lanes sums[5][5]) {
    static const int of_x[5] = {1, 0, 3, 0, 0}, of_y[5] = {0, 1, 0, 3, 0};
    float powers[LONGEST][7];
    for (ptrdiff_t k = 0; k < n; k++) {
        powers[k][0] = 1, powers[k][1] = frequency(k, n);
        for (int power = 2; power < 7; power++) powers[k][power] = powers[k][power - 1] * powers[k][1];
    }
    memset(sums, 0, 25 * sizeof(lanes));
    for (ptrdiff_t y = 0; y < n; y++) {
        lanes row[7] = {0};
        for (ptrdiff_t x = 0; x < n / 2; x++) {
            lanes value = values[y * (n / 2 + 1) + x];
            row[0] += value, row[1] += value * powers[x][1], row[2] += value * powers[x][2];
            row[3] += value * powers[x][3], row[4] += value * powers[x][4];
            row[6] += value * powers[x][6];
        }
#pragma GCC unroll 5
        for (int i = 0; i < 5; i++)
#pragma GCC unroll 5
            for (int j = i; j < 5; j++)
                sums[j][i] = sums[i][j] += row[of_x[i] + of_x[j]] * powers[y][of_y[i] + of_y[j]];
    }
}

/* Makes a Hessian safe to invert, and says whether it curves down along both axes. */
static bool made_invertible(double h[4][4]) {
    double trace = h[0][0] + h[1][1];
    bool is_peak = h[0][0] > 0 && h[0][0] * h[1][1] - h[0][1] * h[0][1] > 1e-6 * trace * trace;
    for (int i = 0; i < 4; i++)
        for (int j = 0; j < 4; j++) h[i][j] = is_peak ? h[i][j] + (i == j) * 1e-9 * trace : i == j;
    return is_peak;
}

/* H⁻¹ g, by Gauss and Jordan with pivoting: noise can make H indefinite. */
static void solve(double h[4][4], const double g[4], double solution[4]) {
    double rows[4][5], *row[4] = {rows[0], rows[1], rows[2], rows[3]};
    for (int i = 0; i < 4; i++) memcpy(rows[i], h[i], sizeof h[i]), rows[i][4] = g[i];
    for (int i = 0; i < 4; i++) {
        for (int j = i + 1; j < 4; j++)
            if (fabs(row[j][i]) > fabs(row[i][i])) {
                double *larger = row[j];
                row[j] = row[i], row[i] = larger;
            }
        for (int j = 0; j < 4; j++) {
            double factor = j == i ? 0 : row[j][i] / row[i][i];
            for (int k = i; k < 5; k++) row[j][k] -= factor * row[i][k];
        }
    }
    for (int i = 0; i < 4; i++) solution[i] = row[i][4] / row[i][i];
}

/* As `phase_fit.SUMS` lays them out. */
typedef struct { double gradient[4], hessian[4][4], scatter[4][4], is_peak; } phase_sums;

/* Equations 13 and 14, from the half-whitened spectra with each peak's shift taken out. */
static void sum_phases(batch *self, const float *weights, double peaks[LANES][3], phase_sums *out) {
    ptrdiff_t n = self->unit.n;
    lanes *real = (lanes *)self->spare[0], *imaginary = (lanes *)self->spare[1];
    lanes first[5][5], second[5][5], fitted[4];
    wave undo[2][LONGEST];
    undoing(n, peaks, undo);
    EACH_FREQUENCY(n) {
        wave aligned = times(times(self->cross[at], undo[0][x]), undo[1][y]);
        real[at] = aligned.re * weights[at], imaginary[at] = aligned.im * weights[at];
    }
    products(n, imaginary, first), products(n, real, second);
    EACH_LANE {
        double without_prior[4];
        for (int i = 0; i < 4; i++) {
            out[lane].gradient[i] = -first[i][4][lane];
            for (int j = 0; j < 4; j++) out[lane].hessian[i][j] = second[i][j][lane];
        }
        out[lane].is_peak = made_invertible(out[lane].hessian);
        solve(out[lane].hessian, out[lane].gradient, without_prior);
        for (int i = 0; i < 4; i++) fitted[i][lane] = (float)fmin(fmax(without_prior[i], -1), 1);
    }
    lanes phase[2][LONGEST];
    for (ptrdiff_t index = 0; index < n; index++)
        for (int axis = 0; axis < 2; axis++) {
            float k = frequency(index, n);
            phase[axis][index] = fitted[axis] * k + fitted[axis + 2] * (k * k * k);
        }
    EACH_FREQUENCY(n) {
        lanes error = imaginary[at] + real[at] * (phase[0][x] + phase[1][y]);
        imaginary[at] = error * error;
    }
    products(n, imaginary, second);
    EACH_LANE for (int i = 0; i < 4; i++)
        for (int j = 0; j < 4; j++) out[lane].scatter[i][j] = second[i][j][lane];
}

/* Returns 0 if memory ran out. `sums` is left alone unless `refines`. */
LOOP ptrdiff_t find_peaks(const float *moving, const int64_t *moving_windows, const float *reference,
                          const int64_t *reference_windows, ptrdiff_t n, const float *taper,
                          const float *turn, ptrdiff_t radius, const float *lock_weights,
                          double *peaks, ptrdiff_t refines, const float *fit_weights, void *sums) {
    batch self = {.pixels = {moving, reference}, .taper = taper, .turn = turn,
                  .windows = {(const layout *)moving_windows, (const layout *)reference_windows}};
    if (!begin(&self, n)) return 0;
    for (ptrdiff_t first = 0, count = self.windows[0]->count; first < count; first += LANES) {
        ptrdiff_t used = count - first < LANES ? count - first : LANES;
        double found[LANES][3];
        phase_sums summed[LANES];
        wave *phase = self.spare[0];
        cross_spectra(&self, first);
        whiten(n, self.cross, phase);
        EACH_FREQUENCY(n) phase[at].re *= lock_weights[at], phase[at].im *= lock_weights[at];
        surfaces(&self.unit, phase, radius + 1, (lanes *)self.spare[1]);
        highest((lanes *)self.spare[1], radius + 1, found);
        memcpy(peaks + 3 * first, found, used * sizeof found[0]);
        if (!refines) continue;
        sum_phases(&self, fit_weights, found, summed);
        memcpy((phase_sums *)sums + first, summed, used * sizeof summed[0]);
    }
    free(self.memory);
    return 1;
}

/* Returns 0 if memory ran out. Adds to four planes, as `Pooled` names them. */
LOOP ptrdiff_t pool(const float *moving, const int64_t *moving_windows, const float *reference,
                    const int64_t *reference_windows, ptrdiff_t n, const float *taper,
                    const float *turn, const double *shifts, float *planes) {
    batch self = {.pixels = {moving, reference}, .taper = taper, .turn = turn,
                  .windows = {(const layout *)moving_windows, (const layout *)reference_windows}};
    if (!begin(&self, n)) return 0;
    ptrdiff_t plane = n * (n / 2 + 1);
    for (ptrdiff_t first = 0, count = self.windows[0]->count; first < count; first += LANES) {
        double shift[LANES][3] = {0};
        lanes is_used = {0}, total = {0};
        wave undo[2][LONGEST], *phase = self.spare[0];
        EACH_LANE if (first + lane < count)
            memcpy(shift[lane], shifts + 2 * (first + lane), 2 * sizeof(double)), is_used[lane] = 1;
        cross_spectra(&self, first);
        whiten(n, self.cross, phase);
        undoing(n, shift, undo);
        EACH_FREQUENCY(n) total += magnitude(self.cross[at]);
        lanes scale = is_used / (total / (float)plane + 1e-12f);
        EACH_FREQUENCY(n) {
            wave factor = times(undo[0][x], undo[1][y]);
            wave unit = times(phase[at], factor), half = times(self.cross[at], factor);
            lanes noise = half.im * scale;
            lanes terms[4] = {unit.re * is_used, unit.im * is_used, half.re * scale, noise * noise};
            for (int term = 0; term < 4; term++) planes[term * plane + at] += LANE_SUM(terms[term]);
        }
    }
    free(self.memory);
    return 1;
}

/* Equation 4, on every third pixel of the first channel. */
LOOP void varies_both_ways(const float *pixels, const int64_t *packed, ptrdiff_t n, bool *out) {
    const layout *windows = (const layout *)packed;
    double rounding = 1e-7 * ((n + 1) / 3) * ((n + 1) / 3);
    for (ptrdiff_t index = 0; index < windows->count; index++) {
        float xx = 0, xy = 0, yy = 0;
        for (ptrdiff_t y = 0; y < n - 1; y += 3)
            for (ptrdiff_t x = 0; x < n - 1; x += 3) {
                const float *at = pixels + windows->starts[index] + y * windows->pitch + x;
                if (at[0] == 0 || at[1] == 0 || at[windows->pitch] == 0) continue;
                float across = at[1] - at[0], down = at[windows->pitch] - at[0];
                xx += across * across, xy += across * down, yy += down * down;
            }
        double trace = (double)xx + yy;
        out[index] = (double)xx * yy - (double)xy * xy > 0.01 * trace * trace + rounding * rounding;
    }
}
