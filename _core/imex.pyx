"""The paper's scheme through a given list of times."""

from libc.math cimport fabs, log1p
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from background cimport COLUMNS, Rates, Table, look_up
from imex_step cimport IMEX_ROWS, Imex, open_imex, solve_imex
from simd cimport (In, Out, Rows, avx2_void, avx512_void, close_rows, dot, new_row, open_rows,
                   portable_void, widest_path)
from sources cimport FIELD, HEAT, LINE, Source, add_field, add_line, amount, read_sources


cdef extern from *:
    """
    #if defined(__x86_64__) || defined(_M_X64)
    #include <xmmintrin.h>
    static inline unsigned sx_imex_flush(void) {
        unsigned mode = _mm_getcsr();
        _mm_setcsr(mode | 0x8040);
        return mode;
    }
    #define sx_imex_restore _mm_setcsr
    #else
    #define sx_imex_flush() 0
    #define sx_imex_restore (void)
    #endif
    """
    # The tail above a hard line sinks to denormal numbers, on which x86 is several times slower.
    # This thread alone treats them as zero, until its mode is restored.
    unsigned flush_denormals "sx_imex_flush"() noexcept nogil
    void restore_mode "sx_imex_restore"(unsigned) noexcept nogil

cdef double S_SUBTRACT = -log1p(5e4)  # G_bb is subtracted until then
cdef double GAUSS = 0.28867513459481287  # 1/√12


cdef enum NodeRow:
    X, W, N_PL, EDGE_N_PL, G_BB, NODE_ROWS


cdef struct Change:
    # What a step of length h did, before G_bb was subtracted.
    double h
    double delta
    double* delta_n


cdef struct March:
    Imex imex
    Change changes[2]
    Table table
    const Source* sources
    Py_ssize_t n_sources
    bint photons
    double* g_bb
    const double* times
    double* deltas
    Py_ssize_t steps
    Py_ssize_t done
    double shift  # the ΔT/T that has been subtracted
    double gas  # the energy that the gas keeps, or loses to expansion


cdef inline double gather(March* run, double start, double stop) noexcept nogil:
    # Fills in the photons that a step adds, and returns its heat.
    cdef Imex* p = &run.imex
    cdef const Source* source
    cdef double h = stop - start, middle = (start + stop) / 2, heat = 0, added
    cdef Py_ssize_t i, k
    if run.photons:
        memset(p.source, 0, p.n * sizeof(double))
    for k in range(run.n_sources):
        source = &run.sources[k]
        if stop <= source.edges[0] or start >= source.edges[source.panels]:
            continue
        if source.kind == HEAT:
            heat += amount(source, stop) - amount(source, start)
        elif source.kind == LINE:
            added = amount(source, stop) - amount(source, start)
            add_line(p.source, source, middle, added, p.emission.x, p.n)
        elif source.kind == FIELD:
            memset(p.scratch, 0, p.n * sizeof(double))
            add_field(p.scratch, source, middle - GAUSS * h, 1, p.n)
            add_field(p.scratch, source, middle + GAUSS * h, 1, p.n)
            for i in range(p.n):
                p.source[i] += h / 2 * p.scratch[i]
    return heat


cdef inline void guess(Out delta_n, In old, In change, In earlier, double of_change,
                       double of_earlier, Py_ssize_t padded) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(padded):
        delta_n[i] = old[i] + of_change * change[i] + of_earlier * earlier[i]


cdef inline void predict(Imex* p, const Change* last, const Change* earlier,
                         double h) noexcept nogil:
    # A parabola through the last two changes is mostly within Newton's tolerance, which saves
    # the second iteration. It is not trusted where the steps or T_e change quickly.
    cdef double of_last = 0, of_earlier = 0, bend
    if (h < 2 * last.h and last.h < 2 * earlier.h
            and fabs(last.delta) + fabs(earlier.delta) < 0.1 * (1 + p.old_delta)):
        bend = (h + last.h) / (last.h + earlier.h)
        of_last, of_earlier = (1 + bend) * h / last.h, -bend * h / earlier.h
    guess(p.delta_n, p.old, last.delta_n, earlier.delta_n, of_last, of_earlier, p.padded)
    p.delta = p.old_delta + of_last * last.delta + of_earlier * earlier.delta


cdef inline void keep(Out old, Out change, In delta_n, In g_bb, double shift,
                      Py_ssize_t padded) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(padded):
        change[i] = delta_n[i] - old[i]
        old[i] = delta_n[i] - shift * g_bb[i]


cdef inline void march(March* run) noexcept nogil:
    cdef Imex* p = &run.imex
    cdef Rates rates
    cdef Change* change
    cdef double start, middle, stop, shift, number = dot(p.w, run.g_bb, p.padded)
    while run.done < run.steps:
        start, stop = run.times[run.done], run.times[run.done + 1]
        change = &run.changes[run.done % 2]
        predict(p, &run.changes[(run.done + 1) % 2], change, stop - start)
        middle = (start + stop) / 2
        look_up(&run.table, &middle, &rates, 1)
        if not solve_imex(p, &rates, stop - start, gather(run, start, stop)):
            return
        change.h, change.delta = stop - start, p.delta - p.old_delta
        run.gas += rates.capacity * (change.delta + change.h * (p.delta + p.cooling))
        shift = dot(p.w, p.delta_n, p.padded) / number if stop < S_SUBTRACT else 0
        keep(p.old, change.delta_n, p.delta_n, run.g_bb, shift, p.padded)
        p.old_delta = p.delta - shift
        run.shift += shift
        run.deltas[run.done] = p.old_delta + run.shift
        run.done += 1


cdef portable_void march_portable(March* run) noexcept nogil:
    march(run)


cdef avx2_void march_avx2(March* run) noexcept nogil:
    march(run)


cdef avx512_void march_avx512(March* run) noexcept nogil:
    march(run)


def advance(const double[:, ::1] nodes, const double[:, ::1] log_rates, double s_first,
            double s_step, list sources, bint cooling, bint second_order, str path,
            const double[::1] times, double[::1] delta_n, double[::1] scalars, double[::1] deltas):
    cdef Py_ssize_t n = nodes.shape[1] - 2, n_sources = len(sources)
    if (nodes.shape[0] != NODE_ROWS or n < 3 or log_rates.shape[0] < 4
            or log_rates.shape[1] != COLUMNS or delta_n.shape[0] != n or scalars.shape[0] != 3
            or not times.shape[0] - 1 == deltas.shape[0] > 0):
        raise ValueError("the arrays do not fit together")
    cdef int width = ("portable", "avx2", "avx512")[:widest_path() + 1].index(path)

    cdef March run
    cdef Imex* p = &run.imex
    memset(&run, 0, sizeof(March))
    run.table = Table(&log_rates[0, 0], log_rates.shape[0], s_first, s_step)
    run.times, run.deltas, run.steps = &times[0], &deltas[0], deltas.shape[0]
    p.old_delta, run.shift, run.gas = scalars[0], scalars[1], scalars[2]
    p.cooling, p.second_order = cooling, second_order
    cdef Source* table = <Source*> calloc(n_sources + 1, sizeof(Source))
    run.sources, run.n_sources = table, n_sources
    cdef Rows rows
    cdef unsigned mode
    try:
        if not open_rows(&rows, n + 1, IMEX_ROWS + 3) or table == NULL:
            raise MemoryError
        run.photons = read_sources(table, sources, n)
        with nogil:
            open_imex(p, &nodes[<int> X, 0], &nodes[<int> W, 0], &nodes[<int> N_PL, 0],
                      &nodes[<int> EDGE_N_PL, 0], n, &rows)
            run.changes[0].delta_n, run.changes[1].delta_n = new_row(&rows), new_row(&rows)
            run.g_bb = new_row(&rows)
            memcpy(run.g_bb, &nodes[<int> G_BB, 1], n * sizeof(double))
            memcpy(p.old, &delta_n[0], n * sizeof(double))
            mode = flush_denormals()
            if width == 2:
                march_avx512(&run)
            elif width == 1:
                march_avx2(&run)
            else:
                march_portable(&run)
            restore_mode(mode)
            memcpy(&delta_n[0], p.old, n * sizeof(double))
    finally:
        close_rows(&rows)
        free(table)
    scalars[0], scalars[1], scalars[2] = p.old_delta, run.shift, run.gas
    failure = None if run.done == run.steps else "collapsed" if p.delta < -0.999 else "stalled"
    return failure, run.done, p.iterations
