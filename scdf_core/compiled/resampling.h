/* The loops of resampling.c, for one type `real`. Fill is NaN, so it spoils any sum it enters. */

/* sin(pi d) sin(pi d / 3) / (pi^2 d^2 / 3), by a series and the rule for a triple angle. */
INLINE real NAMED(lanczos)(real distance) {
    real square = distance * distance * (real)(PI * PI / 9), third = 1;
#pragma GCC unroll 10
    for (int n = 20; n > 0; n -= 2) third = 1 - third * square * (real)(1.0 / (n * (n + 1)));
    return third * third * (1 - (real)(4.0 / 3) * square * third * third);
}

/* Each tap's weight, for positions that lie `part` of a pixel past a centre. */
INLINE void NAMED(weigh)(int reach, int count, const float *part, real weights[][CHUNK]) {
    for (int i = 0; i < count; i++) {
        real t = part[i], half = 0.5;
        if (reach == 1) {
            weights[0][i] = 1 - t;
            weights[1][i] = t;
        } else if (reach == 2) {
            /* Keys's a = -0.5, as in GDAL. OpenCV's a = -0.75 displaces a ramp by up to 0.05 px. */
            weights[0][i] = ((1 - half * t) * t - half) * t;
            weights[1][i] = (3 * half * t - 5 * half) * t * t + 1;
            weights[2][i] = ((2 - 3 * half * t) * t + half) * t;
            weights[3][i] = (half * t - half) * t * t;
        } else {
            real each[6], sum = 0;
#pragma GCC unroll 6
            for (int tap = 0; tap < 6; tap++) sum += each[tap] = NAMED(lanczos)(t + (2 - tap));
#pragma GCC unroll 6
            for (int tap = 0; tap < 6; tap++) weights[tap][i] = each[tap] / sum;
        }
    }
}

INLINE real NAMED(weighted_sum)(int reach, const real *corner, ptrdiff_t width, int i,
                                real across[][CHUNK], real down[][CHUNK]) {
    real total = 0;
#pragma GCC unroll 6
    for (int row = 0; row < 2 * reach; row++) {
        real line = across[0][i] * corner[row * width];
#pragma GCC unroll 6
        for (int tap = 1; tap < 2 * reach; tap++) line += across[tap][i] * corner[row * width + tap];
        total += down[row][i] * line;
    }
    return total;
}

/* Where the kernel touches fill, a bilinear mean of the valid neighbours stands in. */
static real NAMED(beside_fill)(const real *data, Size size, float x, float y) {
    ptrdiff_t under = nearest_index(size, x, y);
    if (under < 0 || isnan(data[under])) return NAN;
    ptrdiff_t left = floorf(x), top = floorf(y);
    real sum = 0, share = 0, across = x - left, down = y - top;
    for (ptrdiff_t row = top; row <= top + 1; row++)
        for (ptrdiff_t column = left; column <= left + 1; column++) {
            if (!holds(size, column, row) || isnan(data[row * size.width + column])) continue;
            real weight = (row > top ? down : 1 - down) * (column > left ? across : 1 - across);
            sum += weight * data[row * size.width + column];
            share += weight;
        }
    return sum / share;
}

INLINE void NAMED(chunk)(int reach, const real *restrict data, Size size, const float *x,
                         const float *y, int count, real *restrict out) {
    Windows windows;
    real across[6][CHUNK], down[6][CHUNK];
    place(reach, size, x, y, count, &windows);
    NAMED(weigh)(reach, count, windows.across, across);
    NAMED(weigh)(reach, count, windows.down, down);
    /* A field is smooth, so windows mostly follow each other pixel by pixel. Such a run reads
       its rows straight through, and is vectorised. */
    for (int first = 0, end; first < count; first = end) {
        end = end_of_run(&windows, first, count);
        ptrdiff_t corner = windows.top[first] * size.width + windows.lead[first];
        if (windows.top[first] < 0)
            for (int i = first; i < end; i++) out[i] = NAN;
        else if (end == first + 1)
            out[first] =
                NAMED(weighted_sum)(reach, data + (corner + first), size.width, first, across, down);
        else
            for (int i = first; i < end; i++)
                out[i] = NAMED(weighted_sum)(reach, data + (corner + i), size.width, i, across, down);
    }
    int spoiled = 0;
    for (int i = 0; i < count; i++) spoiled |= out[i] != out[i];
    for (int i = 0; spoiled && i < count; i++)
        if (isnan(out[i])) out[i] = NAMED(beside_fill)(data, size, x[i], y[i]);
}

static void NAMED(interpolate)(const real *data, Size size, const float *x, const float *y,
                               ptrdiff_t count, ptrdiff_t reach, real *out) {
    for (ptrdiff_t at = 0; at < count; at += CHUNK) {
        int some = count - at < CHUNK ? count - at : CHUNK;
        if (reach == 1) NAMED(chunk)(1, data, size, x + at, y + at, some, out + at);
        else if (reach == 2) NAMED(chunk)(2, data, size, x + at, y + at, some, out + at);
        else NAMED(chunk)(3, data, size, x + at, y + at, some, out + at);
    }
}

static void NAMED(halve)(const real *restrict data, Size size, const real *restrict across,
                         const real *restrict down, real *restrict scratch, real *restrict out) {
    ptrdiff_t width = size.width, columns = (width + 1) / 2, rows = (size.height + 1) / 2;
    real *restrict sums = scratch, *restrict shares = scratch + width + 2;
    for (ptrdiff_t row = 0; row < rows; row++, out += columns) {
        memset(scratch, 0, 2 * (width + 2) * sizeof(real));
        for (ptrdiff_t tap = 0; tap < 3; tap++) {
            real weight = down[tap * rows + row];
            if (!weight || !holds(size, 0, 2 * row + tap - 1)) continue;
            const real *line = data + (2 * row + tap - 1) * width;
            for (ptrdiff_t i = 0; i < width; i++) {
                real value = line[i];
                sums[i + 1] += value == value ? weight * value : 0;
                shares[i + 1] += value == value ? weight : 0;
            }
        }
        for (ptrdiff_t i = 0; i < columns; i++) {
            real a = across[i], b = across[columns + i], c = across[2 * columns + i];
            out[i] = (a * sums[2 * i] + b * sums[2 * i + 1] + c * sums[2 * i + 2]) /
                     (a * shares[2 * i] + b * shares[2 * i + 1] + c * shares[2 * i + 2]);
        }
    }
}
