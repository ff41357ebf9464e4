/* What every file of loops shares. They are called through ctypes, so none needs Python's headers. */

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef _WIN32
#define LOOP __declspec(dllexport)
#else
#define LOOP __attribute__((visibility("default")))
#endif

#define INLINE static inline __attribute__((always_inline))

/* Eight floats that are worked on at once. They may lie at any float's address. */
enum { LANES = 8 };
typedef float lanes __attribute__((vector_size(LANES * sizeof(float)), aligned(4), may_alias));
typedef int32_t whole_lanes __attribute__((vector_size(sizeof(lanes))));
#define LOAD(at) (*(const lanes *)(at))

#define LANE_SUM(v) (((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7])))

/* An index beyond either end, mirrored about the end's own pixel. */
INLINE ptrdiff_t mirrored(ptrdiff_t index, ptrdiff_t count) {
    while (count > 1 && (index < 0 || index >= count))
        index = index < 0 ? -index : 2 * (count - 1) - index;
    return count > 1 ? index : 0;
}
