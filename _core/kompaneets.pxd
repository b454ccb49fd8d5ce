# The Kompaneets flux between neighbouring nodes, in detailed balance.
#
# With a = Δn/n_pl and b = Δn/(1 + n_pl) at the lower (-) and upper (+) node of an edge of
# width h, P = (1 + a₊)(1 + b₋), Q = (1 + a₋)(1 + b₊) and σ = (φ - 1) h/2,
#
#     F = θ_e (E/h) (σ/sinh σ) (P e^σ - Q e^-σ) = θ_γ [ρ_e σ coth σ · D - δ · S],
#     D = (E/h)(P - Q),   S = E (P + Q)/2,   δ = ρ_e - 1.
#
# Every Bose–Einstein spectrum at T_e is at rest under this flux. The factor σ/sinh σ
# (Scharfetter & Gummel 1969) keeps it right when the electrons are far colder than the photons.
# D and S are multiplied out below, so that the 1s cancel on paper.
#
# A soft line can be millions of times brighter than the CMB. Stimulated scattering then steepens
# it into a shock, which only a one-sided Δn² keeps positive. So F/θ_γ also gains
#
#     c |Δn₊| (Δn₊ - Δn₋) p/(1 + p),   p = h |Δn₊|,
#
# where c is the coefficient of Δn₊ Δn₋ in D. The term is of order h² Δn³ until the cell's Péclet
# number p nears 1, and beyond that makes the flux upwind. Runs without injected photons omit it.
#
# The relativistic correction divides all of F by 1 + θ_γ b(x), which keeps detailed balance.

from libc.math cimport M_PI, cos, fabs

from simd cimport In, Out, Rows, exp_plus, new_row

cdef enum:
    FLUX_ROWS = 15
    # Between these x the flux changes to centred differences, and drops Δn². No blackbody is left
    # to balance there, and cells wider than 1 would smear a line that recoil moves down.
    BLEND_START = 50
    BLEND_END = 80


cdef struct Flux:
    # Edge i joins nodes i and i + 1. Outside the grid every entry is zero.
    Py_ssize_t padded
    bint upwind
    bint relativistic
    double* correction  # b, which the caller fills in
    double widest  # the largest of `half`
    double* half  # h/2
    double* d_up  # D = d_up Δn₊ - d_down Δn₋ + d_both Δn₊ Δn₋
    double* d_down
    double* d_both
    double* s_none  # S = s_none + s_up Δn₊ + s_down Δn₋ + s_both Δn₊ Δn₋
    double* s_up
    double* s_down
    double* s_both
    double* fit  # ρ_e σ coth σ
    double* fit_slope  # its derivative by δ
    double* value  # F, and its derivatives by Δn₊, Δn₋ and δ
    double* by_up
    double* by_down
    double* by_delta


cdef inline void open_flux(Flux* f, const double* x, const double* w, const double* n_pl,
                           const double* y_shape, Py_ssize_t n, Rows* rows) noexcept nogil:
    f.padded, f.widest = rows.padded, 0
    f.half, f.fit, f.fit_slope = new_row(rows), new_row(rows), new_row(rows)
    f.d_up, f.d_down, f.d_both = new_row(rows), new_row(rows), new_row(rows)
    f.s_none, f.s_up = new_row(rows), new_row(rows)
    f.s_down, f.s_both = new_row(rows), new_row(rows)
    f.value, f.by_up = new_row(rows), new_row(rows)
    f.by_down, f.by_delta, f.correction = new_row(rows), new_row(rows), new_row(rows)

    # E stands for x⁴ n_pl (1 + n_pl), the integral of -x² Y. Taking the grid's own sum makes a
    # y-distortion exact on the nodes. Summing from both ends to Y's zero avoids cancellation,
    # and lets E vanish at the ends, as F does.
    cdef Py_ssize_t i, turn = 0
    while turn < n - 1 and y_shape[turn] < 0:
        f.s_none[turn] = f.s_none[turn - 1] - w[turn] * y_shape[turn]
        turn += 1
    for i in range(n - 2, turn - 1, -1):
        f.s_none[i] = f.s_none[i + 1] + w[i + 1] * y_shape[i + 1]

    cdef double h, centre, share, centred, diffusion, down, up, both
    for i in range(n - 1):
        h, centre = x[i + 1] - x[i], (x[i] + x[i + 1]) / 2
        share = min(max((centre - BLEND_START) / (BLEND_END - BLEND_START), 0), 1)
        share = (1 + cos(M_PI * share)) / 2 if share < 1 else 0
        centred = (1 - share) * (centre * centre) * (centre * centre)
        diffusion = 1 / h + h / centre  # the second term, of order h², damps a sawtooth
        f.d_up[i], f.d_down[i] = centred * (diffusion + 0.5), centred * (diffusion - 0.5)
        f.s_up[i] = f.s_down[i] = centred / 2
        if share > 0:
            down, up = 1 / (n_pl[i] * (1 + n_pl[i])), 1 / (n_pl[i + 1] * (1 + n_pl[i + 1]))
            both = share * f.s_none[i] * down * up
            f.d_up[i] += share * f.s_none[i] * up / h
            f.d_down[i] += share * f.s_none[i] * down / h
            f.d_both[i] = both * (n_pl[i] - n_pl[i + 1]) / h
            f.s_up[i] += share * f.s_none[i] * up * (0.5 + n_pl[i + 1])
            f.s_down[i] += share * f.s_none[i] * down * (0.5 + n_pl[i])
            f.s_both[i] = both * ((n_pl[i] + n_pl[i + 1]) / 2 + n_pl[i] * n_pl[i + 1])
            f.half[i] = share * h / 2
            f.widest = max(f.widest, f.half[i])


cdef inline void fit_by_series(Out fit, Out slope, In half, double delta,
                               Py_ssize_t padded) noexcept nogil:
    cdef double rho = 1 + delta, inverse = 1 / rho, sigma, s, g
    cdef Py_ssize_t i
    for i in range(padded):
        sigma = -delta * inverse * half[i]
        s = sigma * sigma
        g = 1 + s * (1 / 3.0 - s * (1 / 45.0 - s * (2 / 945.0)))
        fit[i] = rho * g
        slope[i] = g - inverse * half[i] * sigma * (2 / 3.0 - s * (4 / 45.0))


cdef inline void fit_in_full(Out fit, Out slope, In half, double delta,
                             Py_ssize_t padded) noexcept nogil:
    cdef double rho = 1 + delta, contrast = fabs(delta) / rho, sigma, change, g
    cdef double inverse = 1 / delta
    cdef Py_ssize_t i
    for i in range(padded):
        sigma = contrast * half[i] + 1e-100
        change = exp_plus(-2 * sigma, -1)
        g = -sigma * (2 + change) / change
        fit[i] = rho * g
        slope[i] = g + (g - g * g + sigma * sigma) * inverse


cdef inline void fluxes(Out value, Out by_up, Out by_down, Out by_delta, In delta_n,
                        double delta, double compton, double theta, bint upwind, bint relativistic,
                        bint near, const Flux* f) noexcept nogil:
    cdef const double* d_up = f.d_up
    cdef const double* d_down = f.d_down
    cdef const double* d_both = f.d_both
    cdef const double* s_none = f.s_none
    cdef const double* s_up = f.s_up
    cdef const double* s_down = f.s_down
    cdef const double* s_both = f.s_both
    cdef const double* half = f.half
    cdef const double* fit = f.fit
    cdef const double* slope = f.fit_slope
    cdef const double* correction = f.correction
    cdef double down, up, d_by_up, s_by_up, d, s, g, scale, drive
    cdef double rho = 1 + delta, bend = delta * delta / (3 * rho)
    cdef double bend_slope = delta * (2 + delta) / (3 * rho * rho), fitted, fitted_slope
    cdef double damper, viscosity, viscosity_slope
    cdef Py_ssize_t i
    for i in range(f.padded):
        scale = compton / (1 + theta * correction[i]) if relativistic else compton
        fitted = rho + bend * half[i] * half[i] if near else fit[i]
        fitted_slope = 1 + bend_slope * half[i] * half[i] if near else slope[i]
        down, up, g, drive = delta_n[i], delta_n[i + 1], scale * fitted, scale * delta
        d_by_up, s_by_up = d_up[i] + d_both[i] * down, s_up[i] + s_both[i] * down
        d = d_by_up * up - d_down[i] * down
        s = s_none[i] + s_by_up * up + s_down[i] * down
        value[i] = g * d - drive * s
        by_up[i] = g * d_by_up - drive * s_by_up
        by_down[i] = g * (d_both[i] * up - d_down[i]) - drive * (s_down[i] + s_both[i] * up)
        by_delta[i] = scale * (fitted_slope * d - s)
        if upwind:
            damper = 1 / (1 + 2 * half[i] * fabs(up))
            viscosity_slope = 2 * scale * half[i] * d_both[i] * up * damper
            viscosity = viscosity_slope * up
            value[i] += viscosity * (up - down)
            by_up[i] += viscosity + viscosity_slope * (1 + damper) * (up - down)
            by_down[i] -= viscosity


cdef inline void fill(Flux* f, const double* delta_n, double delta, double scale, double theta,
                      bint upwind, bint relativistic, bint near) noexcept nogil:
    fluxes(f.value, f.by_up, f.by_down, f.by_delta, delta_n, delta, scale, theta, upwind,
           relativistic, near, f)


cdef inline void scatter(Flux* f, const double* delta_n, double delta, double scale,
                         double theta) noexcept nogil:
    # Fills in F and its derivatives, with `scale` in place of its factor θ_γ. Constant flags give
    # each common case a loop of its own.
    cdef double sigma = fabs(delta) * f.widest / (1 + delta)
    if sigma < 1e-3 and not (f.upwind and f.relativistic):  # σ coth σ = 1 + σ²/3 to rounding
        if f.upwind:
            fill(f, delta_n, delta, scale, theta, True, False, True)
        elif f.relativistic:
            fill(f, delta_n, delta, scale, theta, False, True, True)
        else:
            fill(f, delta_n, delta, scale, theta, False, False, True)
        return
    if sigma < 0.02:
        fit_by_series(f.fit, f.fit_slope, f.half, delta, f.padded)
    else:
        fit_in_full(f.fit, f.fit_slope, f.half, delta, f.padded)
    if f.upwind:
        fill(f, delta_n, delta, scale, theta, True, True, False)
    else:
        fill(f, delta_n, delta, scale, theta, False, True, False)
