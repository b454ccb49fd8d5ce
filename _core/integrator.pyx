"""The adaptive run through time, on three nested grids."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.object cimport PyObject
from libc.math cimport exp, expm1, log1p, pow, sqrt
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcpy, memset

from background cimport COLUMNS, Table
from gaunt cimport read_gaunt
from medium cimport TALLIES, read_medium
from simd cimport avx2_void, avx512_void, close_rows, dot, portable_void, widest_path
from sources cimport Source, read_sources
from stepper cimport (N_PL, NODE_ROWS, STAGES, Stepper, accept, attempt, open_stepper, set_units,
                      source_error, step_error)

import numpy as np

cdef double FIRST_STEP = 0.05, SMALLEST_STEP = 1e-13
cdef double SAFETY = 0.9, GROWTH = 4.0, SHRINK = 0.2
cdef double THERMALIZING = 2.0  # in s, after `s_forget`
cdef double COLLAPSE = 1e-5  # T_e/T_γ; expansion alone leaves about 7e-3

cdef enum:
    RUNS = 4
    MAX_STEPS = 200000
    MAX_HALVINGS = 30
    MAX_UNSOLVED = 2000  # steps on which Newton's method fails; a usual run has none
    PATIENCE = 2000000  # node steps between two looks for Ctrl-C: about a third of a second

cdef enum Status:
    DONE, COLLAPSED, STALLED, TOO_LONG, NO_MEMORY, INTERRUPTED

FAILURES = (None, "collapsed", "stalled", "too long")


cdef struct Mark:
    double s
    double delta
    double amounts[<int> TALLIES]  # over the step, extrapolated from all runs
    double rates[<int> TALLIES]  # at its end


cdef struct Job:
    double start
    double start_shift  # T/T_γ - 1 of the blackbody and the gas at the start
    const double* start_spectrum  # NULL for no distortion
    bint cooling
    double share  # of the run in hand, in Richardson's extrapolation
    Py_ssize_t n_stops
    const double* stops
    const double* sizes  # (n_stops, 2)
    const double* losses  # (conversions, finest)
    const Py_ssize_t* loss_rows  # for each stop, or -1
    double tolerance
    double s_forget
    Py_ssize_t finest
    void (*attempt)(Stepper*, double, double) noexcept nogil
    Mark* marks  # the end of each step of the first run
    Py_ssize_t n_marks
    Py_ssize_t room
    double* spectra  # (n_stops, finest) and (n_stops, 4), of the run in hand
    double* scalars
    double reached
    long steps
    long rejected
    long unsolved
    long unchecked  # node steps since the last look for Ctrl-C
    PyObject* check  # None, or a function that raises if the run should stop
    PyObject* caught  # a list, for the exception that a signal raises


cdef inline void attempt_and_judge(Stepper* p, double start, double stop) noexcept nogil:
    attempt(p, start, stop)
    if p.judging and stop > start:
        p.error = step_error(p, stop - start) if p.solved else 1e10


cdef portable_void attempt_portable(Stepper* p, double start, double stop) noexcept nogil:
    attempt_and_judge(p, start, stop)


cdef avx2_void attempt_avx2(Stepper* p, double start, double stop) noexcept nogil:
    attempt_and_judge(p, start, stop)


cdef avx512_void attempt_avx512(Stepper* p, double start, double stop) noexcept nogil:
    attempt_and_judge(p, start, stop)


cdef void prepare(Job* job, Stepper* p, Py_ssize_t stop, double s) noexcept nogil:
    # Thermalization erases early errors along with early signals, so the sizes rise with it.
    cdef double leniency = exp(min(exp(2.5 * (job.s_forget - s)), 60.0))
    set_units(p, job.tolerance, leniency * job.sizes[2 * stop], job.sizes[2 * stop + 1])
    if not job.cooling and s < job.s_forget + THERMALIZING:
        # Gas at the temperature of the photons' own blackbody counts as unheated.
        p.stage.cooling = -expm1(log1p(max(3 * p.shift, -0.99)) / 3)
    job.reached = s


cdef bint signalled(Job* job) noexcept with gil:
    try:
        PyErr_CheckSignals()
        if <object> job.check is not None:
            (<object> job.check)()
    except BaseException as error:
        (<list> job.caught).append(error)
        return True
    return False


cdef bint interrupted(Job* job, const Stepper* p) noexcept nogil:
    # Only a run far longer than the usual ever takes the GIL here.
    job.unchecked += p.n
    if job.unchecked < PATIENCE:
        return False
    job.unchecked = 0
    return signalled(job)


cdef Status failure(const Stepper* p) noexcept nogil:
    return COLLAPSED if 1 + p.delta < 100 * COLLAPSE else STALLED


cdef void record(const Job* job, Stepper* p, Mark* mark) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(TALLIES):
        mark.amounts[j] += job.share * p.tallies[j]
        mark.rates[j] += job.share * p.slopes[0].tallies[j]
        p.tallies[j] = 0


cdef Status explore(Job* job, Stepper* p, Py_ssize_t stop, double s, double* h) noexcept nogil:
    # Steps to the next stop under error control, and marks the way.
    cdef double goal = job.stops[stop], end, error, growth = GROWTH
    # The rates change by e^(2h) or more in a step, and the error estimate must stay asymptotic.
    cdef double largest = min(4 * pow(job.tolerance, 0.2), 1.0)
    cdef Mark* marks
    while s < goal:
        if interrupted(job, p):
            return INTERRUPTED
        prepare(job, p, stop, s)
        while True:
            end = goal if s + 1.05 * h[0] >= goal else s + h[0]
            error = source_error(p, s, end)
            if error <= 1 or end - s < 100 * SMALLEST_STEP:
                break
            h[0] = (end - s) * min(max(SAFETY * pow(error, -0.2), 0.4), 0.85)
        job.attempt(p, s, end)
        error = p.error
        if not error <= 1:
            job.rejected += 1
            job.unsolved += not p.solved
            h[0], growth = (end - s) * max(SHRINK, SAFETY * pow(error, -1 / 3.0)), 1
            if not h[0] >= SMALLEST_STEP or job.unsolved > MAX_UNSOLVED:
                return failure(p)
            continue
        accept(p, end - s)
        job.steps += 1
        if 1 + p.delta < COLLAPSE:
            return COLLAPSED
        if job.n_marks == job.room:
            if job.room > MAX_STEPS + job.n_stops:
                return TOO_LONG
            job.room = 2 * job.room + 256
            marks = <Mark*> realloc(job.marks, job.room * sizeof(Mark))
            if marks == NULL:
                return NO_MEMORY
            job.marks = marks
        memset(&job.marks[job.n_marks], 0, sizeof(Mark))
        job.marks[job.n_marks].s, job.marks[job.n_marks].delta = end, p.delta
        record(job, p, &job.marks[job.n_marks])
        job.n_marks += 1
        if end < goal or end - s >= h[0]:  # a step cut short by a stop says little
            h[0] = min((end - s) * min(SAFETY * pow(error + 1e-10, -0.25), growth), largest)
        s, growth = end, GROWTH
    return DONE


cdef Status cover(Job* job, Stepper* p, Py_ssize_t stop, double start, double end, int halve,
                  int depth) noexcept nogil:
    # Takes one marked step: whole, or in halves if that is asked for or Newton's method fails.
    cdef Status status
    if not halve:
        if interrupted(job, p):
            return INTERRUPTED
        prepare(job, p, stop, start)
        job.attempt(p, start, end)
        if p.solved:
            accept(p, end - start)
            job.steps += 1
            return DONE
        job.rejected += 1
        job.unsolved += 1
        if depth > MAX_HALVINGS or end - start < SMALLEST_STEP or job.unsolved > MAX_UNSOLVED:
            return failure(p)
    status = cover(job, p, stop, start, (start + end) / 2, False, depth + 1)
    if status != DONE:
        return status
    return cover(job, p, stop, (start + end) / 2, end, False, depth + 1)


cdef double convert(Job* job, Stepper* p, Py_ssize_t row) noexcept nogil:
    # Removes a share of the photons at each node, and returns the energy that this adds.
    cdef double* change = p.stage.scratch
    cdef Py_ssize_t i
    memset(change, 0, p.rows.padded * sizeof(double))
    for i in range(p.n):
        change[i] = -(job.losses[row * job.finest + i * p.stride]
                      * (p.nodes[<int> N_PL][i] + p.delta_n[i]))
        p.delta_n[i] += change[i]
    return dot(p.stage.energy, change, p.rows.padded)


cdef void begin(const Job* job, Stepper* p) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(p.n):
        p.delta_n[i] = 0 if job.start_spectrum == NULL else job.start_spectrum[i * p.stride]
    p.delta, p.gas, p.mistimed = job.start_shift, 0, 0


cdef Status run(Job* job, Stepper* p, bint adaptive, bint halve) noexcept nogil:
    cdef double s = job.start, h = FIRST_STEP, converted = 0
    cdef Py_ssize_t stop, mark = 0
    cdef bint fresh = True
    cdef Status status = DONE
    begin(job, p)
    p.judging, p.stage.cooling = adaptive, 1 if job.cooling else -job.start_shift
    for stop in range(job.n_stops):
        if fresh and s < job.stops[stop]:
            prepare(job, p, stop, s)
            job.attempt(p, s, s)
            if not p.solved:
                return COLLAPSED if p.stage.delta < -0.99 else STALLED
            fresh, h = False, FIRST_STEP
        if adaptive:
            status = explore(job, p, stop, s, &h)
        while not adaptive and s < job.stops[stop] and status == DONE:
            status = cover(job, p, stop, s, job.marks[mark].s, halve, 0)
            record(job, p, &job.marks[mark])
            s = job.marks[mark].s
            mark += 1
        if status != DONE:
            return status
        s = job.stops[stop]
        if job.loss_rows[stop] >= 0:
            converted += convert(job, p, job.loss_rows[stop])
            fresh = True
        memcpy(job.spectra + stop * job.finest, p.delta_n, p.n * sizeof(double))
        job.scalars[4 * stop] = p.delta
        job.scalars[4 * stop + 1] = p.gas
        job.scalars[4 * stop + 2] = converted
        job.scalars[4 * stop + 3] = job.tolerance * sqrt(p.mistimed)
    return DONE


def vector_paths():
    return ("portable", "avx2", "avx512")[:widest_path() + 1]


def integrate(const double[:, ::1] nodes, const double[:, ::1] log_rates, double s_first,
              double s_step, list sources, bint cooling, double start, const double[::1] stops,
              const double[:, ::1] sizes, const double[:, ::1] losses,
              const Py_ssize_t[::1] loss_rows, double tolerance, double s_forget, str path,
              check=None, gaunt=None, const double[::1] relativistic=None, bint true_spectrum=False,
              double start_shift=0, const double[::1] start_spectrum=None, medium=None):
    cdef Py_ssize_t k, finest = nodes.shape[1], n_stops = stops.shape[0], n_sources = len(sources)
    if (nodes.shape[0] != NODE_ROWS or finest % 4 != 1 or finest < 9 or log_rates.shape[0] < 4
            or log_rates.shape[1] != COLUMNS or n_stops < 1 or sizes.shape[0] != n_stops
            or sizes.shape[1] != 2 or loss_rows.shape[0] != n_stops or losses.shape[1] != finest
            or (relativistic is not None and relativistic.shape[0] != finest)
            or (start_spectrum is not None and start_spectrum.shape[0] != finest)):
        raise ValueError("the arrays do not fit together")
    for k in range(n_stops):
        if loss_rows[k] >= losses.shape[0] or not stops[k] >= (stops[k - 1] if k else start):
            raise ValueError("stops must rise, and name rows that exist")
    spectra_array, scalars_array = np.zeros((RUNS, n_stops, finest)), np.zeros((RUNS, n_stops, 4))
    cdef double[:, :, ::1] spectra = spectra_array, scalars = scalars_array
    cdef double[:, ::1] history

    cdef Job job
    memset(&job, 0, sizeof(Job))
    job.start, job.n_stops, job.stops, job.sizes = start, n_stops, &stops[0], &sizes[0, 0]
    job.losses = &losses[0, 0] if losses.shape[0] else NULL
    job.loss_rows, job.finest = &loss_rows[0], finest
    job.tolerance, job.s_forget, job.start_shift = tolerance, s_forget, start_shift
    if start_spectrum is not None:
        job.start_spectrum = &start_spectrum[0]
    caught = []
    job.check, job.caught = <PyObject*> check, <PyObject*> caught
    k = vector_paths().index(path)
    if k == 2:
        job.attempt = attempt_avx512
    elif k == 1:
        job.attempt = attempt_avx2
    else:
        job.attempt = attempt_portable

    cdef Stepper p
    memset(&p, 0, sizeof(Stepper))
    p.table = Table(&log_rates[0, 0], log_rates.shape[0], s_first, s_step)
    read_gaunt(&p.stage.emission.gaunt, gaunt)
    p.stage.emission.gaunt.reach = min(pow(tolerance, 0.25), 0.1)
    read_medium(&p.medium, medium, &p.table)
    job.cooling, p.stage.true_spectrum = cooling, true_spectrum
    cdef const double* correction = NULL
    if relativistic is not None:
        correction = &relativistic[0]
    cdef double shares[RUNS]
    shares[:] = [-4 / 3.0, 1, 4 / 3.0, 0]
    cdef Source* table = <Source*> calloc(n_sources + 1, sizeof(Source))
    p.sources, p.n_sources = table, n_sources
    p.strengths = <double*> calloc(n_sources + 1, STAGES * sizeof(double))
    cdef Status status = DONE
    cdef long iterations = 0, node_iterations = 0
    try:
        if table == NULL or p.strengths == NULL:
            raise MemoryError
        p.photons = read_sources(table, sources, finest)
        p.stage.flux.upwind = p.photons or losses.shape[0] > 0
        with nogil:
            for k in range(RUNS):
                if k != 1:
                    close_rows(&p.rows)
                    if not open_stepper(&p, &nodes[0, 0], correction, finest,
                                        1 if k == 2 else max(2, k + 1)):
                        status = NO_MEMORY
                        break
                p.stage.iterations, job.share = 0, shares[k]
                job.spectra, job.scalars = &spectra[k, 0, 0], &scalars[k, 0, 0]
                status = run(&job, &p, k == 0, k == 1)
                iterations += p.stage.iterations
                node_iterations += p.stage.iterations * p.n
                if status != DONE:
                    break
        if status == NO_MEMORY:
            raise MemoryError
        if status == INTERRUPTED:
            raise caught.pop()
        history = history_array = np.empty((job.n_marks, sizeof(Mark) // sizeof(double)))
        if job.n_marks:
            memcpy(&history[0, 0], job.marks, job.n_marks * sizeof(Mark))
    finally:
        close_rows(&p.rows)
        free(job.marks)
        free(p.strengths)
        free(table)
    counts = {"steps": job.steps, "rejected_steps": job.rejected,
              "newton_iterations": iterations, "node_iterations": node_iterations}
    return FAILURES[status], job.reached, spectra_array, scalars_array, history_array, counts
