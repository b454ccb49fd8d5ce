# One implicit stage: photons and electrons together, by Newton's method.
#
# With Z the change of Δn from a known base over a time h, and ζ that of δ = ρ_e - 1:
#
#     w_i Z_i = h (F_{i+1/2} - F_{i-1/2} - w_i R_i) - S_i Δn_i            the photons
#     C ζ + Σ x_i (w_i Z_i + S_i Δn_i)/G₃ = h (q - C (δ + cooling))       the energy budget
#
# F is the flux of scattering, R the loss by emission and absorption, and S a sink whose energy
# does not go to the gas. The last row is linear, so energy is conserved to rounding however the
# iteration ends.

from libc.math cimport M_PI, fabs, isfinite

from background cimport Rates
from bordered cimport SYSTEM_ROWS, System, open_system, solve
from emission cimport (EMISSION_ROWS, Emission, Loss, loss_of, open_emission, set_emission,
                       shape_double_compton)
from kompaneets cimport FLUX_ROWS, Flux, open_flux, scatter
from simd cimport In, Out, Rows, dot, new_row

cdef enum:
    STAGE_ROWS = SYSTEM_ROWS + EMISSION_ROWS + FLUX_ROWS + 7
    MAX_ITERATIONS = 12


cdef struct Stage:
    Py_ssize_t padded
    const double* w
    double* photon_energy  # x/G₃
    double* energy  # w x/G₃
    Flux flux
    Emission emission
    System system
    double cooling  # 1, or minus the δ of the unheated gas if that is not to cool
    bint true_spectrum  # whether double Compton follows the photons, or the blackbody
    bint draining  # whether there is a sink
    double* sink
    double* drained_row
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
    stage.padded, stage.w, stage.iterations, stage.draining = rows.padded, w, 0, False
    open_flux(&stage.flux, x, w, n_pl, y_shape, n, rows)
    open_emission(&stage.emission, x, w, n, rows)
    open_system(&stage.system, n, rows)
    stage.delta_n, stage.change = new_row(rows), new_row(rows)
    stage.norm, stage.scratch = new_row(rows), new_row(rows)
    stage.photon_energy, stage.energy = new_row(rows), stage.system.row
    stage.sink, stage.drained_row = new_row(rows), new_row(rows)
    cdef Py_ssize_t i
    for i in range(n):
        stage.photon_energy[i] = x[i] * (15 / (M_PI * M_PI * M_PI * M_PI))
        stage.energy[i] = w[i] * stage.photon_energy[i]


cdef inline void assemble(Out lower, Out diagonal, Out upper, Out column, Out rhs,
                          const Stage* stage) noexcept nogil:
    cdef const double* w = stage.w
    cdef const double* delta_n = stage.delta_n
    cdef const double* change = stage.change
    cdef const double* flux = stage.flux.value
    cdef const double* by_up = stage.flux.by_up
    cdef const double* by_down = stage.flux.by_down
    cdef const double* by_delta = stage.flux.by_delta
    cdef Emission e = stage.emission
    cdef Loss loss
    cdef Py_ssize_t i
    for i in range(stage.padded):
        loss = loss_of(delta_n[i], e.phi, e.x[i], e.boltzmann[i], e.complement[i], e.occupied[i],
                       e.excess[i], e.dc * e.dc_shape[i], e.br_shape[i], e.br[i], e.br_slope[i])
        lower[i], upper[i] = by_down[i - 1], -by_up[i]
        diagonal[i] = w[i] + loss.by_delta_n + by_up[i - 1] - by_down[i]
        column[i] = loss.by_delta - (by_delta[i] - by_delta[i - 1])
        rhs[i] = (flux[i] - flux[i - 1]) - loss.value - w[i] * change[i]


cdef inline void drain(Out diagonal, Out rhs, Out row, Out loss, const Stage* stage) noexcept nogil:
    cdef const double* sink = stage.sink
    cdef const double* delta_n = stage.delta_n
    cdef const double* photon_energy = stage.photon_energy
    cdef const double* energy = stage.energy
    cdef Py_ssize_t i
    for i in range(stage.padded):
        loss[i] = sink[i] * delta_n[i]
        diagonal[i] += sink[i]
        rhs[i] -= loss[i]
        row[i] = energy[i] + photon_energy[i] * sink[i]


cdef inline void linearise(Stage* stage, const Rates* rates, double h, double heat) noexcept nogil:
    cdef System* m = &stage.system
    scatter(&stage.flux, stage.delta_n, stage.delta, h * rates.compton, rates.theta)
    set_emission(&stage.emission, rates, stage.delta, h)
    assemble(m.lower, m.diagonal, m.upper, m.column, m.rhs, stage)
    m.row = stage.drained_row if stage.draining else stage.energy
    m.corner = rates.capacity * (1 + h)
    m.last_rhs = h * heat - dot(stage.energy, stage.change, stage.padded) - rates.capacity * (
        stage.delta_change + h * (stage.delta + stage.cooling))
    if stage.draining:
        drain(m.diagonal, m.rhs, m.row, stage.scratch, stage)
        m.last_rhs -= dot(stage.photon_energy, stage.scratch, stage.padded)


cdef inline void stimulated(Out terms, In delta_n, In x, In occupied,
                            Py_ssize_t padded) noexcept nogil:
    # A photon makes only softer ones, so a bright line below x = 0.01 makes none that count.
    cdef double fourth
    cdef Py_ssize_t i
    for i in range(padded):
        fourth = (x[i] * x[i]) * (x[i] * x[i])
        terms[i] = x[i] * delta_n[i] * (2 * occupied[i] - 1 + delta_n[i] * fourth / (fourth + 1e-8))


cdef inline double fourth_moment(Stage* stage) noexcept nogil:
    # ∫ x⁴ n (1 + n) dx over the blackbody's, 4 G₃.
    cdef Emission* e = &stage.emission
    stimulated(stage.scratch, stage.delta_n, e.x, e.occupied, stage.padded)
    return 1 + dot(stage.energy, stage.scratch, stage.padded) / 4


cdef inline void follow_spectrum(Stage* stage, double moment, double theta) noexcept nogil:
    # Double Compton of the true spectrum, whose Compton temperature is t. Newton's matrix leaves
    # out these sums, so the iteration goes on until they settle.
    cdef Emission* e = &stage.emission
    cdef double t = max(moment / (1 + dot(stage.energy, stage.delta_n, stage.padded)), 1e-3)
    shape_double_compton(e.dc_shape, e.br_shape, e.x, t,
                         moment * (1 + 14.16 * theta) / (1 + 14.16 * theta * t), stage.padded)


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
    cdef double relative, damping, remainder, before = 1
    # Below z = 9000, double Compton is 1e-4 of the emission.
    cdef bint following = stage.true_spectrum and rates.theta > 4e-6
    cdef double moment = fourth_moment(stage) if following else 1
    for _ in range(MAX_ITERATIONS):
        stage.iterations += 1
        if following:
            follow_spectrum(stage, moment, rates.theta)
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
        if following:
            before, moment = moment, fourth_moment(stage)
        if (remainder < 0.01 and relative * relative < stage.delta_tolerance
                and fabs(moment - before) < 0.3 * stage.delta_tolerance * fabs(moment)):
            return True
    return False
