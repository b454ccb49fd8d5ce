# One step of the paper's scheme (its appendix B), over a time h in which the rates are constant.
#
#     w_i (Δn_i - Δn⁰_i - S_i) = h (F_{i+1/2} - F_{i-1/2} - w_i R_i)
#     C (δ - δ⁰) = h [4 θ_γ τ' (ρ_eq - 1 - δ) + q + Σ x_i w_i R_i/G₃ - C (δ + cooling)]
#     F = θ_γ τ' x⁴ [(1 + δ) ∂Δn/∂x - δ n_pl (1 + n_pl) + (1 + 2 n_pl) Δn + Δn²]
#
# Here δ = ρ_e - 1, τ' = dτ/ds, and ⁰ marks the start of the step. F and ρ_eq are the means of
# their values for Δn⁰ and Δn (Crank–Nicolson). The loss R by DC and BR, and δ wherever it appears,
# are those at the end (backward Euler). Δn is zero just outside the nodes.

from libc.math cimport M_PI, fabs, isfinite
from libc.stdint cimport int64_t

from background cimport Rates
from bordered cimport SYSTEM_ROWS, System, open_system, solve
from emission cimport EMISSION_ROWS, Emission, absorb, open_emission
from newton cimport damping_for
from simd cimport In, Out, Rows, bits, dot, new_row, real

cdef enum:
    IMEX_ROWS = SYSTEM_ROWS + EMISSION_ROWS + 15
    NEWTON_LIMIT = 60


cdef struct Imex:
    # Edge i lies just below node i, so there is one more edge than there are nodes.
    Py_ssize_t n
    Py_ssize_t padded
    double* w  # x² Δx
    double* energy  # x/G₃
    double* equilibrium  # ρ_eq - 1 = Σ equilibrium Δn, to first order
    double* diffusion  # on the edges: x⁴/Δx, x⁴ n_pl (1 + n_pl), x⁴ (1 + 2 n_pl) and x⁴
    double* drive
    double* drift
    double* stimulated
    double* flux  # h F, and its derivatives by the Δn above, the Δn below and δ
    double* by_up
    double* by_down
    double* by_delta
    double* old  # Δn⁰
    double* source  # S
    double* delta_n  # the guess, and then the solution
    double* scratch
    double old_delta
    double delta
    double cooling  # 1 or 0
    bint second_order  # whether ρ_eq keeps the terms that the paper drops
    Emission emission
    System system
    long iterations


cdef inline void open_imex(Imex* p, const double* x, const double* w, const double* n_pl,
                           const double* edge_n_pl, Py_ssize_t n, Rows* rows) noexcept nogil:
    # x, w and n_pl include both boundaries, so they have n + 2 entries.
    p.n, p.padded = n, rows.padded
    p.w, p.energy, p.equilibrium = new_row(rows), new_row(rows), new_row(rows)
    p.diffusion, p.drive = new_row(rows), new_row(rows)
    p.drift, p.stimulated = new_row(rows), new_row(rows)
    p.flux, p.by_up = new_row(rows), new_row(rows)
    p.by_down, p.by_delta = new_row(rows), new_row(rows)
    p.old, p.source, p.delta_n = new_row(rows), new_row(rows), new_row(rows)
    p.scratch = new_row(rows)
    open_emission(&p.emission, x + 1, w + 1, n, rows)
    open_system(&p.system, n, rows)
    cdef double square
    cdef Py_ssize_t i
    for i in range(n):
        p.w[i] = w[i + 1]
        p.energy[i] = x[i + 1] * (15 / (M_PI * M_PI * M_PI * M_PI))
        p.equilibrium[i] = p.energy[i] * p.w[i] * (x[i + 1] * (1 + 2 * n_pl[i + 1]) / 4 - 1)
    for i in range(n + 1):
        square = (x[i] + x[i + 1]) * (x[i] + x[i + 1]) / 4
        p.stimulated[i] = square * square
        p.diffusion[i] = p.stimulated[i] / (x[i + 1] - x[i])
        p.drive[i] = p.stimulated[i] * edge_n_pl[i] * (1 + edge_n_pl[i])
        p.drift[i] = p.stimulated[i] * (1 + 2 * edge_n_pl[i])


cdef inline void centred_fluxes(Out flux, Out by_up, Out by_down, Out by_delta, double scale,
                                const Imex* p) noexcept nogil:
    cdef const double* old = p.old
    cdef const double* new = p.delta_n
    cdef const double* diffusion = p.diffusion
    cdef const double* drive = p.drive
    cdef const double* drift = p.drift
    cdef const double* stimulated = p.stimulated
    cdef double delta = p.delta, half = scale / 2, before, after, gradient, slope, along, across
    cdef Py_ssize_t i
    for i in range(p.padded):
        before, after = (old[i] + old[i - 1]) * 0.5, (new[i] + new[i - 1]) * 0.5
        gradient = half * diffusion[i] * ((old[i] - old[i - 1]) + (new[i] - new[i - 1]))
        slope = gradient - scale * drive[i]
        flux[i] = gradient + delta * slope + half * (
            drift[i] * (before + after) + stimulated[i] * (before * before + after * after))
        along = half * (0.5 * drift[i] + stimulated[i] * after)
        across = half * (1 + delta) * diffusion[i]
        by_up[i], by_down[i], by_delta[i] = along + across, along - across, slope


cdef inline void photon_rows(Out lower, Out diagonal, Out upper, Out column, Out rhs,
                             const Imex* p) noexcept nogil:
    cdef const double* w = p.w
    cdef const double* old = p.old
    cdef const double* new = p.delta_n
    cdef const double* source = p.source
    cdef const double* flux = p.flux
    cdef const double* by_up = p.by_up
    cdef const double* by_down = p.by_down
    cdef const double* by_delta = p.by_delta
    cdef const double* loss = p.emission.value
    cdef const double* opacity = p.emission.by_delta_n
    cdef const double* loss_by_delta = p.emission.by_delta
    cdef Py_ssize_t i
    for i in range(p.padded):
        lower[i], upper[i] = by_down[i], -by_up[i + 1]
        diagonal[i] = w[i] + opacity[i] + by_up[i] - by_down[i + 1]
        column[i] = loss_by_delta[i] - (by_delta[i + 1] - by_delta[i])
        rhs[i] = (flux[i + 1] - flux[i]) - loss[i] - w[i] * (new[i] - old[i] - source[i])


cdef inline void border(Out row, In equilibrium, double coupling, In energy, In opacity,
                        Py_ssize_t padded) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(padded):
        row[i] = -coupling * equilibrium[i] - energy[i] * opacity[i]


cdef inline double dropped_terms(const Imex* p) noexcept nogil:
    # What the first-order ρ_eq leaves out of the electrons' gain: ∫ x⁴ Δn² dx/4G₃ - δ ΔG₃/G₃.
    cdef const double* x = p.emission.x
    cdef double* terms = p.scratch
    cdef double old, new, delta = p.delta
    cdef Py_ssize_t i
    for i in range(p.padded):
        old, new = p.old[i], p.delta_n[i]
        terms[i] = p.w[i] * (x[i] * (old * old + new * new) / 8 - delta * (old + new) / 2)
    return dot(p.energy, terms, p.padded)


cdef inline void linearise_imex(Imex* p, const Rates* rates, double h, double heat) noexcept nogil:
    cdef System* m = &p.system
    cdef Emission* e = &p.emission
    cdef double coupling = 4 * h * rates.compton
    centred_fluxes(p.flux, p.by_up, p.by_down, p.by_delta, h * rates.compton, p)
    absorb(e, rates, p.delta_n, p.delta, h)
    photon_rows(m.lower, m.diagonal, m.upper, m.column, m.rhs, p)
    m.lower[0] = m.upper[p.n - 1] = 0
    border(m.row, p.equilibrium, coupling / 2, p.energy, e.by_delta_n, p.padded)
    cdef double target = (dot(p.equilibrium, p.old, p.padded)
                          + dot(p.equilibrium, p.delta_n, p.padded)) / 2
    if p.second_order:
        target += dropped_terms(p)
    m.corner = rates.capacity * (1 + h) + coupling - dot(p.energy, e.by_delta, p.padded)
    m.last_rhs = (heat + coupling * (target - p.delta) + dot(p.energy, e.value, p.padded)
                  - rates.capacity * (p.delta - p.old_delta + h * (p.delta + p.cooling)))


cdef inline bint correct(Out delta_n, In step, double damping, double of_rho_e,
                         Py_ssize_t padded) noexcept nogil:
    # Applies Newton's correction, and says whether it was below the paper's tolerance. That of ρ_e
    # is relative, or rounding would keep hot gas above it. Sizes are compared by their bits, since
    # a compiler will not vectorise a maximum of floats.
    cdef int64_t largest = 0, correction = bits(fabs(of_rho_e))
    cdef Py_ssize_t i
    for i in range(padded):
        delta_n[i] += damping * step[i]
        largest = max(largest, <int64_t> bits(fabs(delta_n[i])))
        correction = max(correction, <int64_t> bits(fabs(step[i])))
    return real(correction) < 1e-8 * real(largest) + 1e-14


cdef inline bint solve_imex(Imex* p, const Rates* rates, double h, double heat) noexcept nogil:
    # `heat` is the whole step's Δρ/ρ.
    cdef System* m = &p.system
    cdef double relative, damping
    for _ in range(NEWTON_LIMIT):
        p.iterations += 1
        linearise_imex(p, rates, h, heat)
        solve(m)
        relative = m.last / (1 + p.delta)
        damping = damping_for(relative)
        p.delta += damping * m.last
        if not (isfinite(p.delta) and 1 + p.delta > 1e-9):
            return False
        if correct(p.delta_n, m.solution, damping, relative, p.padded):
            return 1 + p.delta > 1e-5  # expansion alone leaves about 7e-3
    return False
