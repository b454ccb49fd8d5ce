# One step in time, and the estimate of its error.
#
# The method is the implicit half of ARK4(3)6L[2]SA (Kennedy & Carpenter 2003, Appl. Numer. Math.
# 44, 139): fourth order, L-stable and stiffly accurate. Its first stage is the last one of the
# step before, so it costs five solves, and its stages are second order, which matters when
# sources drive stiff modes.

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy, memset

from background cimport Rates, Table, look_up
from bordered cimport System, solve
from medium cimport MEDIUM_ROWS, TALLIES, Medium, count, ionize, open_medium
from newton cimport STAGE_ROWS, Stage, open_stage, solve_stage
from simd cimport In, Out, Rows, dot, new_row, open_rows
from sources cimport FIELD, HEAT, LINE, Source, add_field, add_line, amount, overlaps, rate


cdef extern from *:
    """
    static const double SX_TIMES[6] = {0, 1 / 2., 83 / 250., 31 / 50., 17 / 20., 1};
    static const double SX_TABLEAU[6][6] = {
        {0},
        {1 / 4., 1 / 4.},
        {8611 / 62500., -1743 / 31250., 1 / 4.},
        {5012029 / 34652500., -654441 / 2922500., 174375 / 388108., 1 / 4.},
        {15267082809. / 155376265600., -71443401 / 120774400., 730878875 / 902184768.,
         2285395 / 8070912., 1 / 4.},
        {82889 / 524892., 0, 15625 / 83664., 69875 / 102672., -2260 / 8211., 1 / 4.},
    };
    static const double SX_EMBEDDED[6] = {
        4586570599. / 29645900160., 0, 178811875 / 945068544., 814220225 / 1159782912.,
        -3700637 / 11593932., 61727 / 225920.};
    """
    const double TIMES "SX_TIMES"[6]
    const double TABLEAU "SX_TABLEAU"[6][6]
    const double EMBEDDED "SX_EMBEDDED"[6]

cdef enum:
    STAGES = 6
    LAST = 5


cdef enum NodeRow:  # the rows of the array that describes a grid
    X, W, N_PL, Y_SHAPE, G_BB, LOW_NORM, HIGH_NORM, NODE_ROWS


cdef struct Slope:
    # The time derivatives at one stage.
    double* delta_n
    double delta
    double gas  # the energy that the gas keeps, or loses to expansion
    double heat
    double tallies[<int> TALLIES]


cdef struct Stepper:
    Rows rows
    Py_ssize_t n
    Py_ssize_t stride  # this grid takes every stride-th node of the finest
    double* nodes[<int> NODE_ROWS]
    Table table
    Medium medium
    const Source* sources
    Py_ssize_t n_sources
    bint photons
    double* strengths  # (n_sources, STAGES): the rates that the stages use
    double* source_term
    Stage stage
    Slope slopes[STAGES]
    Rates stage_rates[STAGES]
    Rates rates  # at the last stage solved
    double* delta_n  # the state at the start of the step
    double delta
    double gas
    double tallies[<int> TALLIES]  # since they were last cleared
    double* number  # weights that give the temperature shift of the photons below the split
    double shift  # that ΔT/T, to first order
    double low_unit  # the errors that count as 1, below and above the split
    double high_unit
    double delta_unit
    bint judging  # whether each attempt should estimate its `error`
    bint solved
    double mistimed  # Σ of each step's (defect × length)², in units of the tolerance
    double error


cdef inline bint open_stepper(Stepper* p, const double* nodes, const double* correction,
                              Py_ssize_t finest, Py_ssize_t stride) noexcept nogil:
    # `correction` is Compton scattering's relativistic b(x) on the finest nodes, or NULL.
    p.n, p.stride = (finest - 1) // stride + 1, stride
    if not open_rows(&p.rows, p.n, STAGE_ROWS + MEDIUM_ROWS + <int> NODE_ROWS + STAGES + 3):
        return False
    cdef Py_ssize_t i, row
    for row in range(NODE_ROWS):
        p.nodes[row] = new_row(&p.rows)
        for i in range(p.n):
            p.nodes[row][i] = nodes[row * finest + i * stride]
    for row in range(STAGES):
        p.slopes[row].delta_n = new_row(&p.rows)
    p.delta_n, p.source_term, p.number = new_row(&p.rows), new_row(&p.rows), new_row(&p.rows)
    cdef double* w = p.nodes[<int> W]
    for i in range(p.n):
        w[i] *= stride
        p.nodes[<int> LOW_NORM][i] *= w[i]
        p.nodes[<int> HIGH_NORM][i] *= w[i]
        p.number[i] = w[i] if p.nodes[<int> HIGH_NORM][i] == 0 else 0
    cdef double total = dot(p.number, p.nodes[<int> G_BB], p.rows.padded)
    for i in range(p.n):
        p.number[i] /= total
    open_stage(&p.stage, p.nodes[<int> X], w, p.nodes[<int> N_PL], p.nodes[<int> Y_SHAPE], p.n,
               &p.rows)
    open_medium(&p.medium, &p.stage, p.nodes[<int> Y_SHAPE], &p.rows)
    p.stage.flux.relativistic = correction != NULL
    if correction != NULL:
        for i in range(p.n - 1):
            p.stage.flux.correction[i] = (correction[i * stride] + correction[(i + 1) * stride]) / 2
    return True


cdef inline void add_scaled(Out total, In values, double factor, Py_ssize_t padded) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(padded):
        total[i] += factor * values[i]


cdef inline void combine(Out total, In a, double of_a, In b, double of_b,
                         Py_ssize_t padded) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(padded):
        total[i] = of_a * a[i] + of_b * b[i]


cdef inline void distance(Out total, In a, In b, double of_b, Py_ssize_t padded) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(padded):
        total[i] = fabs(a[i] - of_b * b[i])


cdef inline void set_units(Stepper* p, double tolerance, double low, double high) noexcept nogil:
    # Errors are relative to the spectrum without its temperature shift, which can be far larger
    # than the distortion, or to the sizes `low` and `high` while the spectrum is still small.
    cdef Py_ssize_t padded = p.rows.padded
    cdef double* size = p.stage.scratch
    p.shift = dot(p.number, p.delta_n, padded)
    distance(size, p.delta_n, p.nodes[<int> G_BB], p.shift, padded)
    low = max(low, dot(p.nodes[<int> LOW_NORM], size, padded))
    high = max(high, low + dot(p.nodes[<int> HIGH_NORM], size, padded))
    p.low_unit, p.high_unit, p.delta_unit = tolerance * low, tolerance * high, tolerance
    combine(p.stage.norm, p.nodes[<int> LOW_NORM], 1 / p.low_unit, p.nodes[<int> HIGH_NORM],
            1 / p.high_unit, padded)
    p.stage.delta_tolerance = min(tolerance, 0.01)


cdef inline double stage_time(double start, double stop, Py_ssize_t j) noexcept nogil:
    return stop if j == LAST else start + TIMES[j] * (stop - start)


cdef inline double defect(const Source* source, double start, double stop,
                          double* strengths) noexcept nogil:
    # What the method's quadrature misses of a scalar source. Fills in all strengths but the first.
    cdef double mean = TABLEAU[LAST][0] * strengths[0]
    cdef Py_ssize_t j
    for j in range(1, STAGES):
        strengths[j] = rate(source, stage_time(start, stop, j))
        mean += TABLEAU[LAST][j] * strengths[j]
    return amount(source, stop) - amount(source, start) - (stop - start) * mean


cdef inline double unit_for(const Stepper* p, const Source* source) noexcept nogil:
    return max(p.high_unit if source.high else p.low_unit, p.delta_unit * source.least)


cdef inline double inertia(const Stepper* p, double step) noexcept nogil:
    # The heat that changes δ by 1 in a step.
    return p.rates.capacity + 4 * step * p.rates.compton


cdef inline double brief(double step) noexcept nogil:
    # After a jump in the heat, T_e can settle within 1e-12. No step need follow that.
    return max(step, 1e-7)


cdef inline void sample_sources(Stepper* p, double start, double stop) noexcept nogil:
    # Spreads each defect over the stages, so that a step injects exactly what its source does.
    cdef double* strengths
    cdef double missing
    cdef Py_ssize_t k, j
    for k in range(p.n_sources):
        strengths = p.strengths + STAGES * k
        if p.sources[k].kind != HEAT and p.sources[k].kind != LINE:
            continue
        if stop == start:
            strengths[0] = rate(&p.sources[k], start)
            continue
        if strengths[0] == 0 and not overlaps(&p.sources[k], start, stop):
            memset(strengths, 0, STAGES * sizeof(double))
            continue
        missing = defect(&p.sources[k], start, stop, strengths)
        for j in range(1, STAGES):
            strengths[j] += missing / ((stop - start) * (1 - TABLEAU[LAST][0]))
        missing *= (stop - start) * p.sources[k].weight / unit_for(p, &p.sources[k])
        p.mistimed += missing * missing


cdef inline void predict(Out guess, Out change, const Stepper* p, Py_ssize_t j, double step,
                         double ahead) noexcept nogil:
    # Moves the last stage along its slope, and finds how far that is from the base of stage j.
    cdef const double* base = p.delta_n
    cdef const double* slopes[STAGES]
    cdef double weights[STAGES]
    cdef double value
    cdef Py_ssize_t i, k
    for k in range(j):
        slopes[k], weights[k] = p.slopes[k].delta_n, step * TABLEAU[j][k]
    for i in range(p.rows.padded):
        guess[i] += ahead * slopes[j - 1][i]
        value = guess[i] - base[i]
        for k in range(j):
            value -= weights[k] * slopes[k][i]
        change[i] = value


cdef inline void guess_stage(Stepper* p, Py_ssize_t j, double step) noexcept nogil:
    cdef Stage* stage = &p.stage
    cdef double ahead = step * (TIMES[j] - TIMES[j - 1])
    cdef Py_ssize_t k
    # Just after a start or a jump, stiff modes have slopes that say nothing of what is to come.
    if not fabs(ahead * p.slopes[j - 1].delta) < 0.5 * min(fabs(stage.delta), 1 + stage.delta):
        ahead = 0
    stage.delta += ahead * p.slopes[j - 1].delta
    stage.delta_change = stage.delta - p.delta
    for k in range(j):
        stage.delta_change -= step * TABLEAU[j][k] * p.slopes[k].delta
    if j == 1:  # a constant j unrolls the inner loop
        predict(stage.delta_n, stage.change, p, 1, step, ahead)
    elif j == 2:
        predict(stage.delta_n, stage.change, p, 2, step, ahead)
    elif j == 3:
        predict(stage.delta_n, stage.change, p, 3, step, ahead)
    elif j == 4:
        predict(stage.delta_n, stage.change, p, 4, step, ahead)
    else:
        predict(stage.delta_n, stage.change, p, 5, step, ahead)


cdef inline bint run_stage(Stepper* p, Py_ssize_t j, double s, double step,
                           double h) noexcept nogil:
    # Solves stage j, whose own implicit part lasts h.
    cdef Stage* stage = &p.stage
    cdef Slope* slope = &p.slopes[j]
    cdef Py_ssize_t k, padded = p.rows.padded
    if j:
        guess_stage(p, j, step)
    else:
        memset(stage.change, 0, padded * sizeof(double))
        stage.delta_change = 0

    slope.heat = 0
    if p.photons:
        memset(p.source_term, 0, padded * sizeof(double))
    for k in range(p.n_sources):
        if p.sources[k].kind == HEAT:
            slope.heat += p.strengths[STAGES * k + j]
        elif p.sources[k].kind == LINE and p.strengths[STAGES * k + j] != 0:
            add_line(p.source_term, &p.sources[k], s, p.strengths[STAGES * k + j],
                     p.nodes[<int> X], p.n)
        elif p.sources[k].kind == FIELD:
            add_field(p.source_term, &p.sources[k], s, p.stride, p.n)
    if p.photons:
        add_scaled(stage.change, p.source_term, -h, padded)

    p.rates = p.stage_rates[j]
    if stage.draining:
        ionize(&p.medium, stage, s, p.rates.ln_theta, h)
    if not solve_stage(stage, &p.rates, h, slope.heat):
        return False
    combine(slope.delta_n, stage.change, 1 / h, p.source_term, 1, padded)
    slope.delta = stage.delta_change / h
    slope.gas = p.rates.capacity * (slope.delta + stage.delta + stage.cooling)
    if p.medium.present:
        count(&p.medium, stage, &p.rates, h, slope.gas - slope.heat, slope.tallies)
    return True


cdef inline void attempt(Stepper* p, double start, double stop) noexcept nogil:
    # Leaves the end of the step in the stage, and sets `solved`. With stop = start it finds the
    # slope at the start instead, from a backward Euler step too short to matter.
    cdef double step = stop - start, h = TABLEAU[LAST][LAST] * step if step else 1e-9
    cdef double times[STAGES]
    cdef Py_ssize_t j
    memcpy(p.stage.delta_n, p.delta_n, p.rows.padded * sizeof(double))
    p.stage.delta = p.delta
    sample_sources(p, start, stop)
    for j in range(STAGES):
        times[j] = stage_time(start, stop, j)
    look_up(&p.table, &times[1], &p.stage_rates[1], LAST)
    p.stage_rates[0] = p.stage_rates[1]  # used only if all the times are the same
    for j in range(1 if step else 0, STAGES if step else 1):
        p.solved = run_stage(p, j, times[j], step, h)
        if not p.solved:
            return


cdef inline void accept(Stepper* p, double step) noexcept nogil:
    cdef Py_ssize_t j, k
    memcpy(p.delta_n, p.stage.delta_n, p.rows.padded * sizeof(double))
    p.delta = p.stage.delta
    for k in range(STAGES):
        p.gas += step * TABLEAU[LAST][k] * p.slopes[k].gas
        for j in range(TALLIES if p.medium.present else 0):
            p.tallies[j] += step * TABLEAU[LAST][k] * p.slopes[k].tallies[j]
    for k in range(p.n_sources):
        p.strengths[STAGES * k] = p.strengths[STAGES * k + LAST]
    p.slopes[0], p.slopes[LAST] = p.slopes[LAST], p.slopes[0]


cdef inline double step_error(Stepper* p, double step) noexcept nogil:
    # The difference from the embedded third-order method, in units of the tolerance. Passing it
    # through Newton's matrix removes what the stiff modes forget at once.
    cdef System* m = &p.stage.system
    cdef double* error = p.stage.scratch
    cdef double weight, delta = 0, heat = 0
    cdef Py_ssize_t i, padded = p.rows.padded
    memset(error, 0, padded * sizeof(double))
    for i in range(STAGES):
        weight = step * (TABLEAU[LAST][i] - EMBEDDED[i])
        add_scaled(error, p.slopes[i].delta_n, weight, padded)
        delta += weight * p.slopes[i].delta
        heat += weight * p.slopes[i].heat
    for i in range(padded):
        m.rhs[i] = p.stage.w[i] * error[i]
    # A step injects exactly its heat, so the heat's own error is taken out.
    m.last_rhs = dot(p.stage.energy, error, padded) + p.rates.capacity * delta - heat
    solve(m)
    distance(error, m.solution, m.solution, 0, padded)
    delta = fabs(m.last) * inertia(p, step) / inertia(p, brief(step))
    return max(dot(p.stage.norm, error, padded), delta / (p.delta_unit * (1 + p.stage.delta)))


cdef inline double source_error(Stepper* p, double start, double stop) noexcept nogil:
    # How badly a step, or either half of it, would resolve the sources, in units of the
    # tolerance. It needs no solve, and it sees a spike that falls between the stages.
    cdef double times[4]
    cdef double strengths[STAGES]
    cdef double step = stop - start, worst = 0, missing, unit
    cdef const Source* source
    cdef Py_ssize_t k, part
    times[:] = [start, start, start + step / 2, stop]
    for k in range(p.n_sources):
        source = &p.sources[k]
        if source.weight == 0 or not overlaps(source, start, stop):
            continue
        missing = 0
        for part in range(3):
            strengths[0] = rate(source, times[part])
            missing += fabs(defect(source, times[part], times[2 if part == 1 else 3], strengths))
        unit = unit_for(p, source) / source.weight
        if source.kind == HEAT or source.kind == LINE:  # the amount is right, but not its time
            unit /= min(sqrt(step), 1.0)
        if source.kind == HEAT:  # nor may the defect upset T_e
            unit = min(unit, 10 * p.delta_unit * (1 + p.delta) * inertia(p, brief(step)))
        worst = max(worst, missing / unit)
    return worst
