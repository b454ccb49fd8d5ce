# What the compiler needs to vectorise loops over nodes, and to pick instructions at run time.

from libc.stdint cimport uint64_t, uintptr_t


cdef extern from "Python.h" nogil:
    # These need no GIL, and tracemalloc sees them.
    void* PyMem_RawCalloc(size_t, size_t)
    void PyMem_RawFree(void*)


cdef extern from *:
    """
    #include <stdint.h>
    #include <string.h>

    #ifdef __GNUC__
    #define SX_PORTABLE __attribute__((flatten))
    #else
    #define SX_PORTABLE
    #endif
    #if defined(__GNUC__) && defined(__x86_64__)
    #define SX_AVX2 __attribute__((flatten, target("avx2,fma")))
    #define SX_AVX512 __attribute__((flatten, target("avx512f,avx512dq,avx512vl,avx2,fma")))
    static inline int sx_widest_path(void) {
        if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))) return 0;
        return 1 + (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"));
    }
    #else
    #define SX_AVX2
    #define SX_AVX512
    static inline int sx_widest_path(void) { return 0; }
    #endif

    typedef double* __restrict sx_out;
    typedef const double* __restrict sx_in;
    static inline uint64_t sx_bits(double v) { uint64_t b; memcpy(&b, &v, 8); return b; }
    static inline double sx_real(uint64_t b) { double v; memcpy(&v, &b, 8); return v; }
    """
    # A function with one of these return types is compiled, with all that it calls, for that
    # instruction set. Unlike target_clones, this lets the tests run every path on one machine.
    ctypedef void portable_void "SX_PORTABLE void"
    ctypedef void avx2_void "SX_AVX2 void"
    ctypedef void avx512_void "SX_AVX512 void"
    int widest_path "sx_widest_path"() noexcept nogil  # 0 portable, 1 AVX2, 2 AVX-512

    # Arrays that overlap no other argument.
    ctypedef double* Out "sx_out"
    ctypedef const double* In "sx_in"

    uint64_t bits "sx_bits"(double) noexcept nogil
    double real "sx_real"(uint64_t) noexcept nogil

cdef enum:
    LANES = 8


cdef struct Rows:
    # Hands out zeroed, aligned arrays of `padded` entries, each with LANES spare at both ends.
    void* block
    double* next
    Py_ssize_t padded


cdef inline bint open_rows(Rows* rows, Py_ssize_t n, Py_ssize_t count) noexcept nogil:
    rows.padded = (n + LANES - 1) // LANES * LANES
    rows.block = PyMem_RawCalloc(count * (rows.padded + LANES) + 2 * LANES, sizeof(double))
    rows.next = <double*> ((<uintptr_t> rows.block + 63) // 64 * 64) + LANES
    return rows.block != NULL


cdef inline double* new_row(Rows* rows) noexcept nogil:
    rows.next += rows.padded + LANES
    return rows.next - rows.padded - LANES


cdef inline void close_rows(Rows* rows) noexcept nogil:
    PyMem_RawFree(rows.block)
    rows.block = NULL


cdef inline double dot(In a, In b, Py_ssize_t padded) noexcept nogil:
    # One partial sum for each lane: a compiler may not reorder a single sum.
    cdef double part[LANES]
    cdef Py_ssize_t i, j
    for j in range(LANES):
        part[j] = 0
    for i in range(padded // LANES):
        for j in range(LANES):
            part[j] += a[LANES * i + j] * b[LANES * i + j]
    for j in range(4):
        part[j] += part[j + 4]
    return (part[0] + part[2]) + (part[1] + part[3])


cdef inline double expm1_series(double r) noexcept nogil:
    # Exact to rounding for |r| < 0.01.
    return r + r * r * (1 / 2.0 + r * (1 / 6.0 + r * (
        1 / 24.0 + r * (1 / 120.0 + r * (1 / 720.0)))))


cdef inline double exp_plus(double v, double constant) noexcept nogil:
    # exp(v) + constant, without branches, and without cancellation for constant = -1.
    # Below v = -600 the exponential counts as zero, which keeps denormal numbers away.
    cdef double shifted = v * 1.4426950408889634 + 6755399441055744.0  # rounds to a whole number
    cdef double k = shifted - 6755399441055744.0
    cdef double r = (v - k * 0.6931471803691238) - k * 1.9082149292705877e-10
    cdef double scale = real((bits(shifted) + 1023) << 52)
    cdef double p = 1 / 362880.0 + r * (1 / 3628800.0 + r * (1 / 39916800.0 + r * 2.0876757e-9))
    p = 1 / 120.0 + r * (1 / 720.0 + r * (1 / 5040.0 + r * (1 / 40320.0 + r * p)))
    p = r + r * r * (1 / 2.0 + r * (1 / 6.0 + r * (1 / 24.0 + r * p)))
    p = scale * p + (scale + constant)
    return constant if v < -600 else p


cdef inline double log_above_one(double v, double* inverse) noexcept nogil:
    # ln v to 1e-12, without branches: v = 2^k m with m near 1, and ln m = 2 artanh((m-1)/(m+1)).
    # The same division gives 1/v.
    cdef uint64_t k = (bits(v) - bits(0.7071067811865476)) >> 52
    cdef double m = real(bits(v) - (k << 52))
    cdef double both = 1 / ((m + 1) * v)
    cdef double f = (m - 1) * v * both
    cdef double s = f * f
    cdef double p = (2 / 7.0 + s * (2 / 9.0)) + s * s * (2 / 11.0 + s * (2 / 13.0))
    p = f * ((2 + s * (2 / 3.0)) + s * s * (2 / 5.0 + s * p))
    inverse[0] = (m + 1) * both
    return p + 0.6931471805599453 * (real(k | bits(4503599627370496.0)) - 4503599627370496.0)
