# One implicit stage: photons and electrons together, by Newton's method.
#
# With Z the change of Δn from a known base over a time h, and ζ that of δ = ρ_e - 1:
#
#     w_i Z_i = h (F_{i+1/2} - F_{i-1/2} - w_i R_i)          scattering, and emission's loss R
#     C ζ + Σ x_i w_i Z_i/G₃ = h (q - cooling · C (1 + δ))    the energy budget
#
# The last row is linear, so energy is conserved to rounding however the iteration ends.

from libc.math cimport M_PI, fabs, isfinite

from background cimport Rates
from bordered cimport SYSTEM_ROWS, System, open_system, solve
from emission cimport EMISSION_ROWS, Emission, absorb, open_emission
from kompaneets cimport FLUX_ROWS, Flux, open_flux, scatter
from simd cimport In, Out, Rows, dot, new_row

cdef enum:
    STAGE_ROWS = SYSTEM_ROWS + EMISSION_ROWS + FLUX_ROWS + 4
    MAX_ITERATIONS = 12


cdef struct Stage:
    Py_ssize_t padded
    const double* w
    Flux flux
    Emission emission
    System system
    double cooling  # 1 or 0
    double* delta_n  # the guess, and then the solution
    double delta
    double* change  # the same, less the base
    double delta_change
    double* norm  # weights that measure a spectrum's error in units of the tolerance
    double delta_tolerance
    double* scratch
    long iterations


cdef inline void open_stage(Stage* stage, const double* x, const double* w, const double* n_pl,
                            const double* y_shape, Py_ssize_t n, Rows* rows) noexcept nogil:
    stage.padded, stage.w, stage.iterations = rows.padded, w, 0
    open_flux(&stage.flux, x, w, n_pl, y_shape, n, rows)
    open_emission(&stage.emission, x, w, n, rows)
    open_system(&stage.system, n, rows)
    stage.delta_n, stage.change = new_row(rows), new_row(rows)
    stage.norm, stage.scratch = new_row(rows), new_row(rows)
    cdef Py_ssize_t i
    for i in range(n):
        stage.system.row[i] = x[i] * w[i] * (15 / (M_PI * M_PI * M_PI * M_PI))


cdef inline void assemble(Out lower, Out diagonal, Out upper, Out column, Out rhs,
                          const Stage* stage) noexcept nogil:
    cdef const double* w = stage.w
    cdef const double* change = stage.change
    cdef const double* flux = stage.flux.value
    cdef const double* by_up = stage.flux.by_up
    cdef const double* by_down = stage.flux.by_down
    cdef const double* flux_by_delta = stage.flux.by_delta
    cdef const double* loss = stage.emission.value
    cdef const double* opacity = stage.emission.by_delta_n
    cdef const double* loss_by_delta = stage.emission.by_delta
    cdef Py_ssize_t i
    for i in range(stage.padded):
        lower[i], upper[i] = by_down[i - 1], -by_up[i]
        diagonal[i] = w[i] + opacity[i] + by_up[i - 1] - by_down[i]
        column[i] = loss_by_delta[i] - (flux_by_delta[i] - flux_by_delta[i - 1])
        rhs[i] = (flux[i] - flux[i - 1]) - loss[i] - w[i] * change[i]


cdef inline void linearise(Stage* stage, const Rates* rates, double h, double heat) noexcept nogil:
    cdef System* m = &stage.system
    scatter(&stage.flux, stage.delta_n, stage.delta, h * rates.compton)
    absorb(&stage.emission, rates, stage.delta_n, stage.delta, h)
    assemble(m.lower, m.diagonal, m.upper, m.column, m.rhs, stage)
    m.corner = rates.capacity * (1 + h * stage.cooling)
    m.last_rhs = h * heat - dot(m.row, stage.change, stage.padded) - rates.capacity * (
        stage.delta_change + h * stage.cooling * (1 + stage.delta))


cdef inline void update(Out delta_n, Out change, Out remainder, In step, In complement,
                        double damping, double relative, Py_ssize_t padded) noexcept nogil:
    # The equations are quadratic, in Δn²/(1 + n_pl) and in Δn δ, so what a step leaves undone is
    # known without another one.
    cdef double size
    cdef Py_ssize_t i
    for i in range(padded):
        delta_n[i] += damping * step[i]
        change[i] += damping * step[i]
        size = fabs(step[i])
        remainder[i] = size * (size * complement[i] + relative)


cdef inline double damping_for(double relative) noexcept nogil:
    # The share to take of a step that changes T_e by `relative`, so that T_e stays positive.
    return -0.8 / relative if relative < -0.8 else 1


cdef inline bint solve_stage(Stage* stage, const Rates* rates, double h,
                             double heat) noexcept nogil:
    cdef System* m = &stage.system
    cdef double relative, damping, remainder
    for _ in range(MAX_ITERATIONS):
        stage.iterations += 1
        linearise(stage, rates, h, heat)
        solve(m)
        relative = m.last / (1 + stage.delta)
        damping = damping_for(relative)
        stage.delta += damping * m.last
        stage.delta_change += damping * m.last
        update(stage.delta_n, stage.change, stage.scratch, m.solution, stage.emission.complement,
               damping, fabs(relative), stage.padded)
        remainder = dot(stage.norm, stage.scratch, stage.padded)
        if not (isfinite(remainder) and 1 + stage.delta > 1e-9):
            return False
        if remainder < 0.01 and relative * relative < stage.delta_tolerance:
            return True
    return False
