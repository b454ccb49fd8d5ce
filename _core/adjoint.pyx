# The linearised equations, run backwards from the observer.
#
# λ_i is what a channel gains from one photon at node i, and μ what it gains from one kT_γ of heat
# in the gas. A photon that moves or is absorbed leaves its energy in the gas, so only
# ψ_i = λ_i - x_i μ drives them. With r = -s,
#
#     dλ_i/dr = up_i (ψ_{i+1} - ψ_i) + down_i (ψ_{i-1} - ψ_i) - opacity_i ψ_i
#     d(Cμ)/dr = Σ gain_i ψ_i - Cμ
#
# where gain_i is the rate at which node i gains photons per unit T_e/T_γ - 1. That is the rate at
# which it would lose those of a temperature shift, so a shift stays at rest to rounding.
#
# All channels share one factorisation, and fill the vector lanes.

from libc.string cimport memcpy, memset

from simd cimport (
    LANES, In, Out, Rows, avx2_void, avx512_void, close_rows, new_row, open_rows, portable_void,
    widest_path,
)


cdef extern from *:
    """
    /* SDIRK4 of Hairer & Wanner (1996), which is L-stable, over its diagonal of 1/4. */
    static const double SX_SDIRK[5][4] = {
        {0},
        {2.},
        {34 / 25., -4 / 25.},
        {371 / 340., -137 / 680., 15 / 136.},
        {25 / 6., -49 / 12., 125 / 4., -85 / 3.},
    };

    /* GCC unrolls so short a loop before it tries to vectorise it, and then cannot. */
    static inline void sx_mix(double* out, double a, const double* u, double b, const double* v) {
        int j;
    #if defined(__GNUC__) && !defined(__clang__)
    #pragma GCC ivdep
    #pragma GCC unroll 4
    #endif
        for (j = 0; j < 8; j++) out[j] = a * u[j] + b * v[j];
    }
    """
    const double SDIRK "SX_SDIRK"[5][4]
    # out = a u + b v in each lane; out may be u or v.
    void mix "sx_mix"(double* out, double a, const double* u, double b,
                      const double* v) noexcept nogil

cdef enum:
    STAGES = 5


cdef enum NodeRow:
    X, UP, DOWN, SHIFT, CORRECTION, NODE_ROWS


cdef enum RateColumn:
    COMPTON, THETA, CAPACITY, RATE_COLUMNS


STAGE_TIMES = (1 / 4.0, 3 / 4.0, 11 / 20.0, 1 / 2.0, 1.0)
TABLEAU = tuple([tuple([SDIRK[j][k] for k in range(j)]) for j in range(STAGES)])
BLOCK = LANES


cdef struct Factors:
    # One stage's tridiagonal matrix T = LU, and its border.
    double* inverse  # 1/pivot
    double* behind  # -lower/pivot
    double* ahead  # -upper/pivot
    double* energy  # L⁻¹ x
    double* gain  # h U⁻ᵀ gain
    double capacity
    double pivot


cdef struct March:
    Py_ssize_t n
    Py_ssize_t steps
    Py_ssize_t blocks
    Py_ssize_t kept
    Py_ssize_t stride
    double share
    const double* nodes
    const double* durations
    const double* rates
    const double* opacity
    double* state
    double* out
    Factors factors[STAGES]
    double* changes[STAGES]  # of each stage from its explicit part, (n + 1, LANES)
    double* swept


cdef inline void assemble(Out diagonal, Out down, Out up, Out gain, In nodes, In rates, In opacity,
                          double h, Py_ssize_t n) noexcept nogil:
    # The rows that are filled in have a zero before their first entry, and after their last.
    cdef const double* shift = nodes + <int> SHIFT * n
    cdef double edge
    cdef Py_ssize_t i
    down[0] = up[n - 1] = 0
    for i in range(n - 1):
        edge = h * rates[<int> COMPTON] / (1 + rates[<int> THETA] * nodes[<int> CORRECTION * n + i])
        up[i], down[i + 1] = edge * nodes[<int> UP * n + i], edge * nodes[<int> DOWN * n + i + 1]
    for i in range(n):
        diagonal[i] = 1 + h * opacity[i] + up[i]
        gain[i] = ((up[i] + down[i] + h * opacity[i]) * shift[i]
                   - up[i - 1] * shift[i - 1] - down[i + 1] * shift[i + 1])


cdef inline void factorise(March* m, Py_ssize_t step) noexcept nogil:
    # Each elimination waits on one division after another, so all stages are taken side by side.
    cdef double ahead[STAGES]
    cdef double energy[STAGES]
    cdef double gain[STAGES]
    cdef double total[STAGES]
    cdef double inverse, h = m.durations[step] / 4
    cdef const double* rates = m.rates + <int> RATE_COLUMNS * STAGES * step
    cdef Py_ssize_t i, j
    cdef Factors* f
    for j in range(STAGES):
        f, ahead[j], energy[j], gain[j], total[j] = &m.factors[j], 0, 0, 0, 0
        assemble(f.inverse, f.behind, f.ahead, f.gain, m.nodes, rates + <int> RATE_COLUMNS * j,
                 m.opacity + m.n * (STAGES * step + j), h, m.n)
    for i in range(m.n):
        for j in range(STAGES):
            f = &m.factors[j]
            gain[j] = f.gain[i] = f.gain[i] + ahead[j] * gain[j]
            inverse = f.inverse[i] = 1 / (f.inverse[i] + f.behind[i] * (1 - ahead[j]))
            f.behind[i] *= inverse
            ahead[j] = f.ahead[i] = f.ahead[i] * inverse
            energy[j] = f.energy[i] = m.nodes[i] * inverse + f.behind[i] * energy[j]
            total[j] += gain[j] * energy[j]
    for j in range(STAGES):
        f = &m.factors[j]
        f.capacity = rates[<int> RATE_COLUMNS * j + <int> CAPACITY]
        f.pivot = f.capacity * (1 + h) + total[j]


cdef inline void explicit_part(Out total, In state, In a, In b, In c, In d, Py_ssize_t stage,
                               Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        total[i] = state[i] + SDIRK[stage][0] * a[i]
        if stage > 1:
            total[i] += SDIRK[stage][1] * b[i]
        if stage > 2:
            total[i] += SDIRK[stage][2] * c[i]
        if stage > 3:
            total[i] += SDIRK[stage][3] * d[i]


cdef inline void sweep_in(Out swept, Out heat, In known, const Factors* f,
                          Py_ssize_t n) noexcept nogil:
    cdef double carried[LANES]
    cdef double own[LANES]
    cdef double total[LANES]
    cdef Py_ssize_t i
    memset(carried, 0, sizeof(carried))
    memcpy(total, known + LANES * n, sizeof(total))
    for i in range(n):
        mix(own, f.inverse[i], known + LANES * i, 0, known + LANES * i)
        mix(carried, 1, own, f.behind[i], carried)
        mix(total, 1, total, f.gain[i], carried)
        mix(swept + LANES * i, 1, carried, -0.0, carried)
    mix(heat, 1 / f.pivot, total, 0, total)


cdef inline void sweep_out(Out values, In swept, In heat, In x, const Factors* f, double known,
                           Py_ssize_t n) noexcept nogil:
    # Replaces the values by the solution, less `known` times themselves.
    cdef double carried[LANES]
    cdef double own[LANES]
    cdef Py_ssize_t i
    memset(carried, 0, sizeof(carried))
    mix(values + LANES * n, f.capacity, heat, -known, values + LANES * n)
    for i in range(n - 1, -1, -1):
        mix(own, 1, swept + LANES * i, -f.energy[i], heat)
        mix(carried, 1, own, f.ahead[i], carried)
        mix(own, x[i], heat, -known, values + LANES * i)
        mix(values + LANES * i, 1, carried, 1, own)


cdef inline void run_stage(March* m, double* state, double* heat, Py_ssize_t stage) noexcept nogil:
    cdef Py_ssize_t size = LANES * (m.n + 1)
    cdef double** d = m.changes
    if stage == 0:
        memcpy(d[0], state, size * sizeof(double))
    else:
        explicit_part(d[stage], state, d[0], d[1], d[2], d[3], stage, size)
    sweep_in(m.swept, heat, d[stage], &m.factors[stage], m.n)
    if stage < STAGES - 1:
        sweep_out(d[stage], m.swept, heat, m.nodes, &m.factors[stage], 1, m.n)
    else:
        sweep_out(state, m.swept, heat, m.nodes, &m.factors[stage], 0, m.n)


cdef inline void run(March* m) noexcept nogil:
    cdef Py_ssize_t step, block, i, lanes = LANES * m.blocks
    cdef double heat[LANES]
    cdef double* state
    cdef double* out
    for step in range(m.steps):
        factorise(m, step)
        for block in range(m.blocks):
            state = m.state + LANES * (m.n + 1) * block
            run_stage(m, state, heat, 0)
            run_stage(m, state, heat, 1)
            run_stage(m, state, heat, 2)
            run_stage(m, state, heat, 3)
            run_stage(m, state, heat, 4)
            out = m.out + lanes * (m.kept + 1) * step + LANES * block
            for i in range(m.kept):
                mix(out + lanes * i, 1, out + lanes * i, m.share, state + LANES * m.stride * i)
            mix(out + lanes * m.kept, 1, out + lanes * m.kept, m.share, heat)


cdef portable_void run_portable(March* m) noexcept nogil:
    run(m)


cdef avx2_void run_avx2(March* m) noexcept nogil:
    run(m)


cdef avx512_void run_avx512(March* m) noexcept nogil:
    run(m)


def march(const double[:, ::1] nodes, const double[::1] durations, const double[:, ::1] rates,
          const double[:, ::1] opacity, double[:, :, ::1] state, double[:, :, ::1] out,
          Py_ssize_t stride, double share, int path=2):
    cdef March m
    m.n, m.steps, m.blocks = nodes.shape[1], durations.shape[0], state.shape[0]
    m.kept, m.stride, m.share = out.shape[1] - 1, stride, share
    if not (nodes.shape[0] == NODE_ROWS and m.n > 1 and m.steps > 0 and m.blocks > 0
            and rates.shape[0] == opacity.shape[0] == STAGES * m.steps
            and rates.shape[1] == RATE_COLUMNS and opacity.shape[1] == m.n
            and state.shape[1] == m.n + 1 and state.shape[2] == LANES
            and out.shape[0] == m.steps and out.shape[2] == LANES * m.blocks
            and stride > 0 and m.kept >= 0 and stride * (m.kept - 1) < m.n):
        raise ValueError("the arrays do not fit together")
    m.nodes, m.durations, m.rates = &nodes[0, 0], &durations[0], &rates[0, 0]
    m.opacity, m.state, m.out = &opacity[0, 0], &state[0, 0, 0], &out[0, 0, 0]

    cdef Rows narrow, wide
    cdef Factors* f
    cdef Py_ssize_t stage
    cdef bint reserved = open_rows(&narrow, m.n, 5 * STAGES)
    reserved &= open_rows(&wide, LANES * (m.n + 1), STAGES + 1)
    try:
        if not reserved:
            raise MemoryError
        m.swept = new_row(&wide)
        for stage in range(STAGES):
            f, m.changes[stage] = &m.factors[stage], new_row(&wide)
            f.inverse, f.behind, f.ahead = new_row(&narrow), new_row(&narrow), new_row(&narrow)
            f.energy, f.gain = new_row(&narrow), new_row(&narrow)
        path = min(path, widest_path())
        with nogil:
            if path == 2:
                run_avx512(&m)
            elif path == 1:
                run_avx2(&m)
            else:
                run_portable(&m)
    finally:
        close_rows(&narrow)
        close_rows(&wide)
