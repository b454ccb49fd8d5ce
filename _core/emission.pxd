# Double Compton and bremsstrahlung in absorption form, which is finite at any T_e:
#
#     dΔn/dτ = -(K'/x³) [Δn (1 - e^(-xφ)) - n_pl expm1(-x(φ - 1))],   K' = K_dc e^x + K_br e^(xφ)

from libc.math cimport expm1, fabs, log, log1p, sqrt

from background cimport Rates
from gaunt cimport GAUNT_ROWS, Gaunt, exact, fitted, open_gaunt
from simd cimport In, Out, Rows, exp_plus, expm1_series, new_row

cdef enum:
    EMISSION_ROWS = GAUNT_ROWS + 14


cdef struct Loss:
    # w times the loss at one node, and its derivatives by Δn and δ.
    double value
    double by_delta_n
    double by_delta


cdef struct Emission:
    Py_ssize_t padded
    double x_max
    double phi
    double dc
    Gaunt gaunt  # set before the rest is opened
    double* x
    double* ln_x
    double* boltzmann  # e^-x
    double* complement  # 1 - e^-x
    double* occupied  # 1 + n_pl
    double* dc_shape  # w H_dc e^x/x³
    double* br_shape  # w/x³
    double* br  # scratch: Σ over ions of their rate times their Gaunt factor
    double* br_slope  # scratch: its derivative by ln T_e
    double* excess  # scratch: e^(-xφ) - e^-x
    double* value  # each node's `Loss`, after `absorb`
    double* by_delta_n
    double* by_delta


cdef inline void shape_double_compton(Out dc_shape, In br_shape, In x, double t, double factor,
                                      Py_ssize_t padded) noexcept nogil:
    # For photons at t times the blackbody's temperature. H_dc is from Chluba & Sunyaev (2012).
    cdef double v, inverse = 1 / t
    cdef Py_ssize_t i
    for i in range(padded):
        v = x[i] * inverse
        dc_shape[i] = factor * br_shape[i] * exp_plus(-v, 0) * (
            1 + v * (3 / 2.0 + v * (29 / 24.0 + v * (11 / 16.0 + v * (5 / 12.0)))))


cdef inline void open_emission(Emission* e, const double* x, const double* w, Py_ssize_t n,
                               Rows* rows) noexcept nogil:
    e.padded, e.x_max = rows.padded, x[n - 1]
    e.x, e.boltzmann, e.complement = new_row(rows), new_row(rows), new_row(rows)
    e.occupied, e.dc_shape, e.br_shape = new_row(rows), new_row(rows), new_row(rows)
    e.br, e.excess = new_row(rows), new_row(rows)
    e.value, e.by_delta_n, e.by_delta = new_row(rows), new_row(rows), new_row(rows)
    e.ln_x, e.br_slope = new_row(rows), new_row(rows)
    cdef double v
    cdef Py_ssize_t i
    for i in range(n):
        v = e.x[i] = x[i]
        e.ln_x[i] = log(v)
        e.boltzmann[i], e.complement[i] = exp_plus(-v, 0), -expm1(-v)
        e.occupied[i] = 1 / e.complement[i]
        e.br_shape[i] = w[i] / (v * v * v)
    open_gaunt(&e.gaunt, e.ln_x, n, rows)
    shape_double_compton(e.dc_shape, e.br_shape, e.x, 1, 1, e.padded)


cdef inline void excess_by_series(Out excess, In x, In boltzmann, double contrast,
                                  Py_ssize_t padded) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(padded):
        excess[i] = boltzmann[i] * expm1_series(contrast * x[i])


cdef inline void excess_in_full(Out excess, In x, double contrast, double phi,
                                Py_ssize_t padded) noexcept nogil:
    # The larger exponential is factored out, so nothing overflows for hot or cold electrons.
    cdef double sign = -1 if contrast > 0 else 1, slower = min(phi, 1.0), gap = fabs(contrast)
    cdef Py_ssize_t i
    for i in range(padded):
        excess[i] = sign * exp_plus(-slower * x[i], 0) * exp_plus(-gap * x[i], -1)


cdef inline Loss loss_of(double delta_n, double phi, double x, double boltzmann, double complement,
                         double occupied, double excess, double double_compton, double shape,
                         double br, double br_slope) noexcept nogil:
    # It takes numbers, because compilers lose track of `Out` if an inner function reads arrays.
    cdef double k = double_compton + shape * br, opacity = complement - excess
    cdef double imbalance = delta_n * opacity - occupied * excess
    cdef Loss loss
    loss.value, loss.by_delta_n = k * imbalance, k * opacity
    loss.by_delta = phi * (shape * (br_slope - 0.5 * br) * imbalance
                           - k * phi * x * (boltzmann + excess) * (delta_n + occupied))
    return loss


cdef inline void losses(Out value, Out by_delta_n, Out by_delta, In delta_n,
                        Emission e) noexcept nogil:
    cdef Loss loss
    cdef Py_ssize_t i
    for i in range(e.padded):
        loss = loss_of(delta_n[i], e.phi, e.x[i], e.boltzmann[i], e.complement[i], e.occupied[i],
                       e.excess[i], e.dc * e.dc_shape[i], e.br_shape[i], e.br[i], e.br_slope[i])
        value[i], by_delta_n[i], by_delta[i] = loss.value, loss.by_delta_n, loss.by_delta


cdef inline void set_emission(Emission* e, const Rates* rates, double delta,
                              double duration) noexcept nogil:
    # Prepares the arguments of `loss_of`, over `duration`, for electrons at δ.
    cdef double phi = 1 / (1 + delta), contrast = delta * phi
    cdef double scale = duration * sqrt(phi), ln_rho
    if fabs(contrast) * e.x_max < 0.01:
        excess_by_series(e.excess, e.x, e.boltzmann, contrast, e.padded)
    else:
        excess_in_full(e.excess, e.x, contrast, phi, e.padded)
    if fabs(delta) < 1e-3:
        ln_rho = delta - delta * delta * (0.5 - delta * (1 / 3.0))
    else:
        ln_rho = log1p(delta)
    cdef double rate_1 = scale * rates.free_free_1, rate_2 = scale * rates.free_free_2
    if e.gaunt.table == NULL:
        fitted(e.br, e.br_slope, &e.gaunt, rate_1, rate_2, rates.ln_theta, ln_rho, e.padded)
    else:
        exact(e.br, e.br_slope, e.ln_x, &e.gaunt, rate_1, rate_2, rates.ln_theta, ln_rho, e.padded)
    e.phi, e.dc = phi, duration * rates.double_compton


cdef inline void absorb(Emission* e, const Rates* rates, const double* delta_n, double delta,
                        double duration) noexcept nogil:
    # Fills in the loss over `duration`, and its derivatives.
    set_emission(e, rates, delta, duration)
    losses(e.value, e.by_delta_n, e.by_delta, delta_n, e[0])
