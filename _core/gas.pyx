"""The gas's ions and temperature through time."""

from cpython.object cimport PyObject
from libc.math cimport exp, fabs, log, pow
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy, memset

cimport atoms
from atoms cimport BINDING, DELTA, H_0, HE_0, HE_2, KELVIN, UNKNOWNS, Change, Gas, Universe
from gas_deposit cimport (HEAT, LINE_VALUES, LINES, ORDER, OWN_SHARE, PARTICLES, Supply, activity,
                          count_absorbers, escaping, supplied)
from gas_photons cimport STAGE_ROWS, Bins, depth, keep, open_light, shared_absorption
from gas_stage cimport Model, Stage, differentiate, from_sources, open_stage
from gas_step cimport TIMES, WEIGHTS, Step, departure, slope_at, solve_stages, step_error

import numpy as np

cdef double FIRST_STEP = 1e-7, SMALLEST_STEP = 2e-14, SHARPEST_JUMP = 1e-11
cdef double SAFETY = 0.9, GROWTH = 6.0, SHRINK = 0.1

cdef enum:
    MAX_ATTEMPTS = 300000  # a few seconds
    FIXED_COLUMNS = 19

cdef enum Status:
    DONE, COLLAPSED, STALLED, TOO_LONG, NO_MEMORY, RAISED

FAILURES = (None, "collapsed", "stalled", "too long")
BINDING_ENERGIES = (BINDING[0], BINDING[1], BINDING[2])
STAGE_TIMES = (TIMES[0], TIMES[1], TIMES[2])
STAGE_WEIGHTS = (WEIGHTS[0], WEIGHTS[1], WEIGHTS[2])


cdef struct Run:
    Model model
    Step step
    double s
    double h
    double last_h
    double last[3][UNKNOWNS]  # the increments of the last step
    Gas gas  # at the start of the step
    double* rows  # three for each step
    Py_ssize_t width
    Py_ssize_t steps
    Py_ssize_t room
    long attempts


cdef bint record(Run* run) noexcept nogil:
    cdef double* row
    cdef double absorbers[3]
    cdef const double* line
    cdef const Stage* stage
    cdef Py_ssize_t i, j
    if run.steps == run.room:
        run.room = 2 * run.room + 128
        row = <double*> realloc(run.rows, 3 * run.room * run.width * sizeof(double))
        if row == NULL:
            return False
        run.rows = row
    for j in range(3):
        row, stage = run.rows + (3 * run.steps + j) * run.width, &run.step.stages[j]
        row[0] = stage.s
        departure(row + 1, &run.step, j)
        row[5], row[6], row[7] = stage.base.h_0, stage.base.he_0, stage.base.he_2
        row[8], row[9], row[10] = stage.base.delta, stage.deposit.total, stage.fed_back
        row[11] = stage.change.heat / stage.epoch.photon_energy
        row[12] = stage.change.free_free / stage.epoch.photon_energy
        row[13] = stage.base_change.free_free / stage.epoch.photon_energy
        row[14], row[15] = stage.epoch.compton / stage.epoch.photon_energy, 0
        count_absorbers(absorbers, &stage.epoch, &stage.gas)
        shared_absorption(row + 16, &stage.light, &run.model.bins, absorbers)
        row[18] = stage.deposit.from_bins
        for i in range(run.width - FIXED_COLUMNS):
            line = stage.lines + LINE_VALUES * i
            row[FIXED_COLUMNS + i] = escaping(depth(line, absorbers)) * (1 - line[OWN_SHARE])
            row[15] += (1 - row[FIXED_COLUMNS + i]) * stage.powers[LINES + i]
    run.steps += 1
    return True


cdef double missed(const Supply* supply, double start, double end) noexcept nogil:
    # What a step's quadrature would miss of the sources, even of a spike between its stages.
    cdef double total = supplied(supply, end) - supplied(supply, start)
    cdef Py_ssize_t j
    for j in range(3):
        total -= (end - start) * WEIGHTS[j] * activity(supply, start + TIMES[j] * (end - start))
    return fabs(total)


cdef double fit_sources(Run* run, double goal) noexcept nogil:
    # The end of the next step, which must resolve the sources.
    cdef const Supply* supply = &run.model.supply
    cdef double end, error, total = supplied(supply, supply.edges[supply.panels])
    while True:
        end = goal if run.s + 1.1 * run.h >= goal else run.s + min(run.h, (goal - run.s) / 2)
        run.step.energy = max(supplied(supply, end), 1e-3 * total)
        error = missed(supply, run.s, end) / (0.01 * run.step.tolerance * run.step.energy + 1e-300)
        if error <= 1 or end - run.s < SHARPEST_JUMP:
            return end
        run.h = (end - run.s) * min(max(SAFETY * pow(error, -1 / 6.0), 0.3), 0.8)


cdef void predict(Run* run, double h, bint extrapolate) noexcept nogil:
    # Continues the last step's cubic, or else holds its last value.
    cdef double t, weight
    cdef double* guess
    cdef const Gas* base
    cdef Py_ssize_t i, j, k
    memset(run.step.increment, 0, sizeof(run.step.increment))
    for j in range(3 if extrapolate else 0):
        t = 1 + TIMES[j] * h / run.last_h
        for k in range(3):
            weight = t / TIMES[k]
            for i in range(3):
                weight *= 1 if i == k else (t - TIMES[i]) / (TIMES[k] - TIMES[i])
            for i in range(UNKNOWNS):
                run.step.increment[j][i] += (weight - (k == 2)) * run.last[k][i]
    # What has become rare is held instead, since the departure then only mirrors the history.
    for j in range(3 if run.steps and run.model.rows else 0):
        base, guess = &run.step.stages[j].base, run.step.increment[j]
        if run.gas.h_0 < 0.01 * base.h_0:
            guess[H_0] = run.gas.h_0 - base.h_0 - run.step.start[<int> H_0]
        if run.gas.he_0 < 0.01 * base.he_0:
            guess[HE_0] = run.gas.he_0 - base.he_0 - run.step.start[<int> HE_0]
        if run.gas.he_2 > 0.5 and run.gas.he_1 < 0.01 * base.he_1:
            guess[HE_2] = run.gas.he_2 - base.he_2 - run.step.start[<int> HE_2]


cdef Status advance(Run* run, double goal) noexcept nogil:
    cdef Step* step = &run.step
    cdef double end, h, error, growth = GROWTH
    cdef bint solved
    cdef Py_ssize_t j
    while run.s < goal:
        run.attempts += 1
        if run.attempts > MAX_ATTEMPTS:
            return TOO_LONG
        if run.model.bins.end:
            run.h = min(run.h, 1.5 * run.model.bins.step)
        end = fit_sources(run, goal)
        h = end - run.s
        for j in range(3):
            open_stage(&step.stages[j], &run.model, end if j == 2 else run.s + TIMES[j] * h)
        predict(run, h, run.steps > 2 and h < 1.2 * GROWTH * run.last_h)
        solved = solve_stages(step, &run.model, h)
        if not solved:
            predict(run, h, False)
            solved = solve_stages(step, &run.model, h)
        if run.model.raised:
            return RAISED
        # The first steps only find the slope, and no step can resolve a jump.
        error = 1e3 if not solved else 0 if run.steps < 2 or h < SHARPEST_JUMP else step_error(
            step, &run.model, h)
        if not error <= 1:
            run.h, growth = h * max(SHRINK, SAFETY * pow(error, -1 / 3.5)), 1
            if run.h < SMALLEST_STEP:
                error = 1 + step.stages[0].base.delta + step.start[<int> DELTA]
                return COLLAPSED if error < 1e-3 else STALLED
            continue
        if not record(run):
            return NO_MEMORY
        keep(&run.model.bins, &step.stages[2].light, 1e-13 * step.energy)
        if 1 + step.stages[2].gas.delta < 1e-6:
            return COLLAPSED
        for j in range(UNKNOWNS):
            step.slope[j] = slope_at(step, 2, j) / h
            step.start[j] += step.increment[2][j]
        memcpy(run.last, step.increment, sizeof(run.last))
        # A step that was cut short says little about the next one.
        run.h = max(h * min(SAFETY * pow(error + 1e-10, -0.25), growth),
                    run.h if error < 0.1 else 0.0)
        run.s, run.last_h, run.gas, growth = end, h, step.stages[2].gas, GROWTH
    return DONE


def integrate(universe, const double[:, ::1] history, double s_first, double s_step,
              const double[::1] start, const double[::1] mesh, supply, double tolerance,
              feedback=None):
    cdef const double[::1] edges = supply.edges, knots = supply.knots
    cdef const double[:, :, ::1] powers = supply.powers, shares = supply.shares
    cdef const double[:, ::1] sizes = supply.activity, lines = supply.lines
    cdef const double[::1] x = supply.bins.x
    cdef const double[:, ::1] sections = supply.bins.sections
    cdef double[:, ::1] energy = np.array(supply.bins.energy)
    cdef Py_ssize_t k, panels = powers.shape[0], columns = powers.shape[2]
    cdef Py_ssize_t n_lines = lines.shape[0], count = x.shape[0]
    if (history.shape[1] != UNKNOWNS or 0 < history.shape[0] < 4 or start.shape[0] != UNKNOWNS
            or mesh.shape[0] < 1 or not edges.shape[0] - 1 == sizes.shape[0] == panels > 0
            or powers.shape[1] != ORDER or columns - LINES - n_lines not in (0, count)
            or count == 1 or energy.shape[0] != 2 or energy.shape[1] != count
            or sections.shape[0] < 2 or sections.shape[1] != 3
            or sizes.shape[1] != ORDER + 1 or lines.shape[1] != 3
            or not knots.shape[0] - 1 == shares.shape[0] > 0
            or not shares.shape[1] == shares.shape[2] == 4):
        raise ValueError("the arrays do not fit together")
    cdef Run run
    memset(&run, 0, sizeof(Run))
    cdef Universe parameters = universe
    caught = []
    run.model.universe, run.model.caught = parameters, <PyObject*> caught
    run.model.supply = Supply(panels, columns, n_lines, &edges[0], &powers[0, 0, 0], &sizes[0, 0],
                              NULL, shares.shape[0], &knots[0], &shares[0, 0, 0])
    run.model.rows, run.model.first, run.model.step = history.shape[0], s_first, s_step
    if n_lines:
        run.model.supply.lines = &lines[0, 0]
    if count:
        run.model.bins = Bins(count, &x[0], log(x[0]), log(x[1] / x[0]), &sections[0, 0],
                              sections.shape[0], supply.bins.klein_nishina, &energy[0, 0], count)
    if history.shape[0]:
        run.model.history = &history[0, 0]
    if feedback is not None:
        run.model.feedback = <PyObject*> feedback
    memcpy(run.step.start, &start[0], sizeof(run.step.start))
    run.step.tolerance, run.s, run.h = tolerance, mesh[0], FIRST_STEP
    run.width = FIXED_COLUMNS + n_lines
    cdef Py_ssize_t each = columns + LINE_VALUES * n_lines + STAGE_ROWS * count
    cdef double* scratch = <double*> calloc(3 * each, sizeof(double))
    own = np.zeros((mesh.shape[0], count))
    cdef double[:, ::1] rows, survivors = own
    cdef Status status = DONE
    try:
        if scratch == NULL:
            raise MemoryError
        for k in range(3):
            run.step.stages[k].powers = scratch + k * each
            run.step.stages[k].lines = scratch + k * each + columns
            open_light(&run.step.stages[k].light, run.step.stages[k].lines + LINE_VALUES * n_lines,
                       count)
        with nogil:
            for k in range(1, mesh.shape[0]):
                status = advance(&run, mesh[k])
                if status != DONE:
                    break
                if count:
                    memcpy(&survivors[k, 0], &energy[1, 0], count * sizeof(double))
        if status == NO_MEMORY:
            raise MemoryError
        if status == RAISED:
            raise caught.pop()
        rows = result = np.empty((3 * run.steps, run.width))
        if run.steps:
            memcpy(&rows[0, 0], run.rows, 3 * run.steps * run.width * sizeof(double))
    finally:
        free(scratch)
        free(run.rows)
    return FAILURES[status], run.s, result, own


def linearise(universe, const double[:, ::1] history, double s_first, double s_step,
              const double[::1] knots, const double[:, :, ::1] shares, const double[::1] s,
              const double[::1] energy):
    if (history.shape[1] != UNKNOWNS or history.shape[0] < 4 or s.shape[0] != energy.shape[0]
            or not knots.shape[0] - 1 == shares.shape[0] > 0
            or not shares.shape[1] == shares.shape[2] == 4):
        raise ValueError("the arrays do not fit together")
    cdef double nothing[ORDER * (LINES + 1)]
    cdef double powers[LINES + 1]
    cdef double lines[LINE_VALUES]
    cdef double edges[2]
    cdef double line[3]
    cdef double absorbers[3]
    cdef Model model
    cdef Stage stage
    cdef Change change
    memset(nothing, 0, sizeof(nothing))
    memset(&model, 0, sizeof(Model))
    memset(&stage, 0, sizeof(Stage))
    edges[0], edges[1], line[1], stage.powers, stage.lines = 0, 1, 0, &powers[0], &lines[0]
    model.universe, model.history = universe, &history[0, 0]
    model.rows, model.first, model.step = history.shape[0], s_first, s_step
    model.supply = Supply(1, LINES + 1, 1, &edges[0], &nothing[0], NULL, &line[0],
                          shares.shape[0], &knots[0], &shares[0, 0, 0])
    result = np.empty((s.shape[0], 30))
    cdef double[:, ::1] rows = result
    cdef Py_ssize_t i, k
    cdef Py_ssize_t[3] columns = [HEAT, PARTICLES, LINES]
    with nogil:
        for i in range(s.shape[0]):
            line[0] = energy[i] * exp(s[i]) / (KELVIN * model.universe.t_cmb)
            open_stage(&stage, &model, s[i])
            stage.gas = stage.base
            differentiate(&rows[i, 0], &stage, &model)
            for k in range(3):
                powers[columns[k]] = 1
                from_sources(&change, &model, &stage, &stage.gas)
                memcpy(&rows[i, 16 + 4 * k], change.rate, sizeof(change.rate))
                powers[columns[k]] = 0
            count_absorbers(absorbers, &stage.epoch, &stage.gas)
            rows[i, 28] = stage.epoch.compton / stage.epoch.photon_energy
            rows[i, 29] = escaping(depth(lines, absorbers))
    return result


def cross_section(Py_ssize_t species, const double[::1] energy):
    if not 0 <= species < 3:
        raise ValueError("the species are 0 to 2")
    result = np.empty(energy.shape[0])
    cdef double[::1] values = result
    cdef Py_ssize_t i
    for i in range(energy.shape[0]):
        values[i] = atoms.cross_section(species, energy[i])
    return result
