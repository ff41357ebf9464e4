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
