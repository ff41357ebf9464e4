/* Local means and contrast. See `local_means.py` and `correlation/contrast.py`. */

#include "loops.h"

/* Sums over the squares along one row after another. Sums down the columns run on in doubles,
   since floats would keep the rounding error of one bright outlier. */
typedef struct {
    const float *image;
    ptrdiff_t height, width, side;
    bool of_squares;
    double *columns;
    float *line, *triples;
} box;

/* `spare` holds 3 * (width + side + LANES) zeros. */
static box box_over(const float *image, ptrdiff_t height, ptrdiff_t width, ptrdiff_t side,
                    bool of_squares, double *spare) {
    ptrdiff_t length = width + side + LANES;
    for (ptrdiff_t y = -side / 2 - 1; y < side / 2; y++) {
        const float *row = image + mirrored(y, height) * width;
        for (ptrdiff_t x = 0; x < width; x++) spare[x] += of_squares ? row[x] * row[x] : row[x];
    }
    float *line = (float *)(spare + length), *triples = (float *)(spare + 2 * length);
    return (box){image, height, width, side, of_squares, spare, line, triples};
}

/* The sums along row `y`, which follows the row that was last asked for. */
static const float *next_sums(const box *self, ptrdiff_t y) {
    ptrdiff_t width = self->width, side = self->side, reach = side / 2;
    const float *entering = self->image + mirrored(y + reach, self->height) * width;
    const float *leaving = self->image + mirrored(y - reach - 1, self->height) * width;
    double *columns = self->columns;
    float *line = self->line, *inner = line + reach, *triples = self->triples;
    if (self->of_squares)
        for (ptrdiff_t x = 0; x < width; x++)
            inner[x] = (float)(columns[x] += (double)(entering[x] * entering[x]) - leaving[x] * leaving[x]);
    else
        for (ptrdiff_t x = 0; x < width; x++)
            inner[x] = (float)(columns[x] += (double)entering[x] - leaving[x]);
    for (ptrdiff_t x = 1; x <= reach; x++) {
        inner[-x] = inner[mirrored(-x, width)];
        inner[width - 1 + x] = inner[mirrored(width - 1 + x, width)];
    }
    for (ptrdiff_t x = 0; x < width + side - 3; x++) triples[x] = line[x] + line[x + 1] + line[x + 2];
    for (ptrdiff_t x = 0; x < width; x += LANES) {
        lanes sum = LOAD(triples + x);
        ptrdiff_t tap = 3;
        for (; tap + 3 <= side; tap += 3) sum += LOAD(triples + x + tap);
        for (; tap < side; tap++) sum += LOAD(line + x + tap);
        *(lanes *)(line + x) = sum;
    }
    return line;
}

/* `spare` is for two boxes. `weight` is read only if `is_weighted`. */
LOOP void local_mean(const float *image, ptrdiff_t height, ptrdiff_t width, ptrdiff_t side,
                     ptrdiff_t of_squares, ptrdiff_t is_weighted, const float *weight,
                     ptrdiff_t subtracts, double *spare, float *restrict out) {
    float area = (float)(side * side);
    box values = box_over(image, height, width, side, of_squares, spare);
    box weights = box_over(weight, height, width, side, false, spare + 3 * (width + side + LANES));
    for (ptrdiff_t y = 0; y < height; y++, image += width, weight += width, out += width) {
        const float *sums = next_sums(&values, y);
        if (is_weighted) {
            const float *total = next_sums(&weights, y);
            for (ptrdiff_t x = 0; x < width; x++) {
                float mean = sums[x] / (total[x] > 1e-3f * area ? total[x] : 1e-3f * area);
                out[x] = subtracts ? (image[x] - mean) * weight[x] : mean;
            }
        } else
            for (ptrdiff_t x = 0; x < width; x++)
                out[x] = subtracts ? image[x] - sums[x] * (1 / area) : sums[x] * (1 / area);
    }
}

LOOP void standardise(const float *restrict image, const void *valid, ptrdiff_t size, float centre,
                      float gain, float *restrict out) {
    const uint8_t *restrict is_valid = valid;
    for (ptrdiff_t at = 0; at < size; at++) {
        float value = (image[at] - centre) * gain;
        out[at] = is_valid[at] ? value : 0;
    }
}

LOOP void divide_by_contrast(float *restrict detail, const float *restrict power, ptrdiff_t size,
                             float floor) {
    for (ptrdiff_t at = 0; at < size; at++) detail[at] /= sqrtf(power[at] + floor);
}
