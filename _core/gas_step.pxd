# One step of the gas, by the three-stage Radau IIA method (Hairer & Wanner 1996, section IV.8):
# fifth order, L-stable and stiffly accurate. Each stage has its own Jacobian, because the stiff
# rates change many times over within a step.

from libc.math cimport fabs, isfinite, log

from atoms cimport BINDING, DELTA, H_0, HE_0, HE_2, UNKNOWNS, Gas, electrons, heat_capacity
from gas_deposit cimport LINE_VALUES, LINES, LN_X, OWN_SHARE, count_absorbers, escaping
from gas_photons cimport Light, clear_sources, depth, emit, overdrawn, set_depths, transport
from gas_stage cimport Model, Stage, differentiate, displace, evaluate


cdef extern from *:
    """
    static const double SX_RADAU_TIMES[3] = {0.15505102572168219, 0.64494897427831781, 1};
    static const double SX_RADAU_WEIGHTS[3] = {
        0.37640306270046728, 0.51248582618842161, 1 / 9.};
    static const double SX_RADAU_SLOPES[4][3] = {
        {3.2247448713915890, 1.1678400846904055, -0.25319726474218083},
        {-3.5678400846904055, 0.77525512860841095, 1.0531972647421808},
        {5.5319726474218083, -7.5319726474218083, 5},
        {10.048809399827416, -1.3821427331607489, 1 / 3.}};
    """
    const double TIMES "SX_RADAU_TIMES"[3]
    const double WEIGHTS "SX_RADAU_WEIGHTS"[3]
    # From the stages' increments to h times the cubic's slope at each stage, and at the start.
    const double SLOPES "SX_RADAU_SLOPES"[4][3]

cdef enum:
    SIZE = 12
    MAX_ITERATIONS = 10


cdef struct Step:
    Stage stages[3]
    double start[UNKNOWNS]  # the departure at the start of the step
    double slope[UNKNOWNS]  # and its slope, from the step before
    double increment[3][UNKNOWNS]
    double jacobian[UNKNOWNS * UNKNOWNS]  # of the last stage
    double tolerance
    double energy  # the Δρ/ρ against which errors are measured


cdef inline void factorise(double* m, Py_ssize_t* order, Py_ssize_t n) noexcept nogil:
    # LU in place. Rows differ by many powers of ten, so pivots are relative to each row's size.
    cdef double sizes[SIZE]
    cdef double factor
    cdef double* pivot
    cdef double* row
    cdef Py_ssize_t i, j, k, best
    for i in range(n):
        order[i], sizes[i] = i, 1 / (fabs(m[(n + 1) * i]) + 1)
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if (i - k) % UNKNOWNS == 0 and (fabs(m[n * order[i] + k]) * sizes[order[i]]
                                            > fabs(m[n * order[best] + k]) * sizes[order[best]]):
                best = i
        order[k], order[best] = order[best], order[k]
        pivot = m + n * order[k]
        pivot[k] = 1 / pivot[k]
        for i in range(k + 1, n):
            row = m + n * order[i]
            if row[k] != 0:
                factor = row[k] = row[k] * pivot[k]
                for j in range(k + 1, n):
                    row[j] -= factor * pivot[j]


cdef inline void substitute(double* x, const double* m, const Py_ssize_t* order, const double* rhs,
                            Py_ssize_t n) noexcept nogil:
    cdef double total
    cdef Py_ssize_t i, j
    for i in range(n):
        total = rhs[order[i]]
        for j in range(i):
            total -= m[n * order[i] + j] * x[j]
        x[i] = total
    for i in range(n - 1, -1, -1):
        total = x[i]
        for j in range(i + 1, n):
            total -= m[n * order[i] + j] * x[j]
        x[i] = total * m[n * order[i] + i]


cdef inline void departure(double* d, const Step* step, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(UNKNOWNS):
        d[i] = step.start[i] + step.increment[j][i]


cdef inline double slope_at(const Step* step, Py_ssize_t j, Py_ssize_t i) noexcept nogil:
    return (SLOPES[j][0] * step.increment[0][i] + SLOPES[j][1] * step.increment[1][i]
            + SLOPES[j][2] * step.increment[2][i])


cdef inline void set_units(double* units, const Step* step, const Model* model, Py_ssize_t j,
                           bint strict) noexcept nogil:
    # The errors that count as 1: a share of the departure, or of what the energy could do, but
    # never of more than the gas itself. With `strict`, that goes for rare atoms and ions too.
    cdef const Stage* stage = &step.stages[j]
    cdef double d[UNKNOWNS]
    cdef Gas g
    departure(d, step, j)
    displace(&g, &stage.base, d, 1)
    cdef double f = stage.epoch.helium, x_e = fabs(electrons(&g, f)), ions = x_e
    cdef double compton = stage.epoch.compton * x_e, delta = fabs(g.delta) + 1e-12
    cdef double energy = step.energy * stage.epoch.photon_energy
    if model.rows:
        ions = 0.1 * energy / (BINDING[0] + stage.epoch.compton * fabs(g.delta))
        ions = min(max(ions, fabs(d[H_0]), f * fabs(d[HE_0]), f * fabs(d[HE_2])), x_e)
        delta = max(fabs(d[DELTA]), 0.3 * energy / (compton + heat_capacity(&stage.epoch, x_e)))
    units[H_0], units[DELTA] = ions, min(delta, fabs(1 + g.delta))
    units[HE_0] = units[HE_2] = min(ions / f, 1.0)
    if strict:
        units[H_0] = min(units[H_0], fabs(g.h_0) + 1e-7 * stage.base.h_0)
        units[HE_0] = min(units[HE_0], fabs(g.he_0) + 1e-7 * stage.base.he_0 + 1e-12)
        units[HE_2] = min(units[HE_2], fabs(g.he_1) + fabs(g.he_0) + 1e-6)
    for j in range(UNKNOWNS):
        units[j] = step.tolerance * units[j] + 1e-13 * fabs(d[j]) + 1e-290


cdef inline void shine(Step* step, Model* model, double h) noexcept nogil:
    # Solves the bins of ionizing photons, in the gas that the increments stand for.
    cdef double d[UNKNOWNS]
    cdef double absorbers[9]
    cdef double scattering[3]
    cdef Light* lights[3]
    cdef Stage* stage
    cdef const double* line
    cdef double power
    cdef Py_ssize_t i, j, end = 0, fields = LINES + model.supply.n_lines
    for j in range(3):
        stage, lights[j] = &step.stages[j], &step.stages[j].light
        departure(d, step, j)
        displace(&stage.gas, &stage.base, d, 1)
        count_absorbers(absorbers + 3 * j, &stage.epoch, &stage.gas)
        scattering[j] = stage.epoch.compton / (4 * stage.epoch.photon_energy) * fabs(
            electrons(&stage.gas, stage.epoch.helium))
        clear_sources(lights[j], &model.bins, &stage.epoch)
        for i in range(model.supply.columns - fields):
            if stage.powers[fields + i] > 0:  # a lack of photons binds no electron
                lights[j].source[i] = stage.powers[fields + i]
                lights[j].end = max(lights[j].end, i + 1)
        for i in range(model.supply.n_lines):
            line = stage.lines + LINE_VALUES * i
            power = stage.powers[LINES + i] * escaping(depth(line, absorbers + 3 * j))
            if power > 1e-12 * step.energy:
                emit(lights[j], &model.bins, line[LN_X], model.supply.lines[3 * i + 2],
                     power * (1 - line[OWN_SHARE]), power * line[OWN_SHARE])
        end = max(end, lights[j].end)
    for j in range(3):
        lights[j].end = end
        set_depths(lights[j], &model.bins, &step.stages[j].epoch, log(lights[j].kT / BINDING[0]))
    transport(lights, &model.bins, &SLOPES[0][0], absorbers, scattering, h)


cdef inline bint evaluate_all(Step* step, Model* model, double h) noexcept nogil:
    cdef double d[UNKNOWNS]
    cdef Py_ssize_t j
    if model.bins.count:
        shine(step, model, h)
    for j in range(3):
        departure(d, step, j)
        if not evaluate(&step.stages[j], model, d):
            return False
    return True


cdef inline bint solve_stages(Step* step, Model* model, double h) noexcept nogil:
    # Newton's method from the increments in hand. The stages are left evaluated at the solution.
    cdef double matrix[SIZE * SIZE]
    cdef double rhs[SIZE]
    cdef double update[SIZE]
    cdef double units[UNKNOWNS]
    cdef Py_ssize_t order[SIZE]
    cdef Py_ssize_t i, j, k, iteration
    cdef double size, before = 0
    if not evaluate_all(step, model, h):
        return False
    for iteration in range(MAX_ITERATIONS):
        for j in range(3):
            for i in range(UNKNOWNS):
                rhs[UNKNOWNS * j + i] = h * step.stages[j].change.rate[i] - slope_at(step, j, i)
        if iteration == 0 or iteration > 2:
            for j in range(3):
                differentiate(step.jacobian, &step.stages[j], model)
                for i in range(UNKNOWNS):
                    for k in range(SIZE):
                        matrix[SIZE * (UNKNOWNS * j + i) + k] = (
                            SLOPES[j][k // UNKNOWNS] if k % UNKNOWNS == i else 0)
                    for k in range(UNKNOWNS):
                        matrix[SIZE * (UNKNOWNS * j + i) + UNKNOWNS * j + k] -= (
                            h * step.jacobian[UNKNOWNS * i + k])
            factorise(matrix, order, SIZE)
        substitute(update, matrix, order, rhs, SIZE)
        size = 0
        for j in range(3):
            for i in range(UNKNOWNS):
                step.increment[j][i] += update[UNKNOWNS * j + i]
            set_units(units, step, model, j, True)
            for i in range(UNKNOWNS):
                size += fabs(update[UNKNOWNS * j + i]) / units[i]
        if not (isfinite(size) and evaluate_all(step, model, h)):
            return False
        if size < 0.03 or (size < 0.5 * before and size * size < 0.01 * before):
            return is_physical(step, model)
        before = size
    return False


cdef inline bint is_physical(const Step* step, const Model* model) noexcept nogil:
    # The equations have other roots, with negative shares.
    cdef const Gas* g = &step.stages[2].gas
    cdef double slack = -max(step.tolerance, 1e-6)
    if overdrawn(&step.stages[2].light, &model.bins) > 1e-3 * step.tolerance * step.energy:
        return False
    return g.h_1 > 0 and g.h_0 > 1e-3 * slack and min(g.he_0, g.he_1, g.he_2) > slack


cdef inline double step_error(Step* step, const Model* model, double h) noexcept nogil:
    # From the kink between this step's cubic and the last one's, in units of the tolerance. What
    # stiff modes forget at once is filtered out, except in so far as it spoils the cubic itself.
    cdef double matrix[UNKNOWNS * UNKNOWNS]
    cdef double kink[UNKNOWNS]
    cdef double lasting[UNKNOWNS]
    cdef double units[UNKNOWNS]
    cdef double strict[UNKNOWNS]
    cdef Py_ssize_t order[UNKNOWNS]
    cdef Py_ssize_t i, k
    cdef double gamma = 0.2749, error = 0
    for i in range(UNKNOWNS):
        kink[i] = gamma * (h * step.slope[i] - slope_at(step, 3, i))
        for k in range(UNKNOWNS):
            matrix[UNKNOWNS * i + k] = (i == k) - gamma * h * step.jacobian[UNKNOWNS * i + k]
    factorise(matrix, order, UNKNOWNS)
    substitute(lasting, matrix, order, kink, UNKNOWNS)
    set_units(units, step, model, 2, not model.rows)
    set_units(strict, step, model, 2, True)
    for i in range(UNKNOWNS):
        error = max(error, fabs(lasting[i]) / strict[i], min(h, 0.1) * fabs(kink[i]) / units[i])
    return error
