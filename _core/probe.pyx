"""The pieces of the solver one at a time: for optical depths, the tests and the benchmark."""

from background cimport COLUMNS, Rates, unpack
from bordered cimport SYSTEM_ROWS, System, open_system, solve
from emission cimport EMISSION_ROWS, absorb, open_emission
from gaunt cimport read_gaunt
from newton cimport STAGE_ROWS, Stage, linearise, open_stage
from simd cimport Rows, avx2_void, avx512_void, close_rows, new_row, open_rows, portable_void

import numpy as np

from spectroxide._core.integrator import vector_paths


cdef enum Piece:
    ABSORB, LINEARISE, SOLVE


cdef struct Task:
    # Only the parts of the stage that the piece reads need be open.
    Piece piece
    Stage stage
    Rates rates
    double h
    double heat


ctypedef void (*Runner)(Task*) noexcept nogil


cdef inline void perform(Task* task) noexcept nogil:
    cdef Stage* stage = &task.stage
    if task.piece == ABSORB:
        absorb(&stage.emission, &task.rates, stage.delta_n, 0, 1)
    elif task.piece == LINEARISE:
        linearise(stage, &task.rates, task.h, task.heat)
    else:
        solve(&stage.system)


cdef portable_void perform_portable(Task* task) noexcept nogil:
    perform(task)


cdef avx2_void perform_avx2(Task* task) noexcept nogil:
    perform(task)


cdef avx512_void perform_avx512(Task* task) noexcept nogil:
    perform(task)


cdef Runner runner(str path) except NULL:
    paths = vector_paths()
    cdef int width = paths.index(path or paths[len(paths) - 1])
    if width == 2:
        return perform_avx512
    if width == 1:
        return perform_avx2
    return perform_portable


cdef int reserve(Rows* rows, Py_ssize_t n, Py_ssize_t count) except -1:
    if n < 1:
        raise ValueError("there must be at least one node")
    if not open_rows(rows, n, count):
        raise MemoryError
    return 0


cdef double* fill(double* row, const double[::1] values) noexcept:
    cdef Py_ssize_t i
    for i in range(values.shape[0]):
        row[i] = values[i]
    return row


cdef object copy_of(const double* row, Py_ssize_t n):
    return np.array(<double[:n]> <double*> row)


def absorption(const double[::1] x, const double[:, ::1] log_rates, str path=None, gaunt=None):
    if log_rates.shape[1] != COLUMNS:
        raise ValueError("log_rates has the wrong number of columns")
    cdef Py_ssize_t i, k, n = x.shape[0]
    result = np.empty((log_rates.shape[0], n))
    cdef double[:, ::1] out = result
    cdef const double[::1] ones = np.ones(n)
    cdef Runner run = runner(path)
    cdef Rows rows
    cdef Task task
    read_gaunt(&task.stage.emission.gaunt, gaunt)
    reserve(&rows, n, EMISSION_ROWS + 1)
    task.piece, task.stage.delta_n = ABSORB, new_row(&rows)
    with nogil:
        open_emission(&task.stage.emission, &x[0], &ones[0], n, &rows)
        for k in range(log_rates.shape[0]):
            unpack(&log_rates[k, 0], &task.rates, 1)
            run(&task)
            for i in range(n):
                out[k, i] = task.stage.emission.by_delta_n[i]
    close_rows(&rows)
    return result


def linearisation(const double[:, ::1] nodes, const double[::1] log_rates,
                  const double[::1] delta_n, double delta, double h=1, double heat=0,
                  bint cooling=False, str path=None, gaunt=None,
                  const double[::1] relativistic=None):
    cdef Py_ssize_t n = nodes.shape[1]
    if nodes.shape[0] < 4 or log_rates.shape[0] != COLUMNS or delta_n.shape[0] != n or (
            relativistic is not None and relativistic.shape[0] != n - 1):
        raise ValueError("the arrays do not fit together")
    cdef Runner run = runner(path)
    cdef Rows rows
    cdef Task task
    cdef Stage* stage = &task.stage
    cdef System* m = &stage.system
    read_gaunt(&stage.emission.gaunt, gaunt)
    reserve(&rows, n, STAGE_ROWS + 1)
    try:
        open_stage(stage, &nodes[0, 0], fill(new_row(&rows), nodes[1]), &nodes[2, 0],
                   &nodes[3, 0], n, &rows)
        fill(stage.delta_n, delta_n)
        stage.flux.upwind, stage.flux.relativistic = True, relativistic is not None
        if relativistic is not None:
            fill(stage.flux.correction, relativistic)
        stage.delta, stage.delta_change, stage.cooling = delta, 0, cooling
        task.piece, task.h, task.heat = LINEARISE, h, heat
        unpack(&log_rates[0], &task.rates, 1)
        run(&task)
        bands = np.array([copy_of(m.lower, n), copy_of(m.diagonal, n), copy_of(m.upper, n),
                          copy_of(m.column, n), copy_of(m.row, n), copy_of(m.rhs, n)])
        return bands, m.corner, m.last_rhs
    finally:
        close_rows(&rows)


def bordered_solve(const double[:, ::1] bands, double corner, double last_rhs, long repeat=1,
                   str path=None):
    if bands.shape[0] != 6:
        raise ValueError("bands must have six rows")
    cdef Runner run = runner(path)
    cdef Rows rows
    cdef Task task
    cdef System* m = &task.stage.system
    reserve(&rows, bands.shape[1], SYSTEM_ROWS)
    try:
        open_system(m, bands.shape[1], &rows)
        fill(m.lower, bands[0])
        fill(m.diagonal, bands[1])
        fill(m.upper, bands[2])
        fill(m.column, bands[3])
        fill(m.row, bands[4])
        fill(m.rhs, bands[5])
        m.lower[0] = m.upper[m.n - 1] = m.last = 0
        task.piece, m.corner, m.last_rhs = SOLVE, corner, last_rhs
        for _ in range(repeat):
            run(&task)
        return copy_of(m.solution, m.n), m.last
    finally:
        close_rows(&rows)


def thomas_solve(const double[:, ::1] bands, long repeat=1):
    cdef Py_ssize_t i, n = bands.shape[1]
    if bands.shape[0] != 4 or n < 1:
        raise ValueError("bands must have four rows")
    result = np.zeros(n)
    cdef double[::1] z = result, ratio = np.empty(n)
    cdef double inverse, last_ratio, value
    for _ in range(repeat):
        last_ratio = value = 0
        for i in range(n):
            inverse = 1 / (bands[1, i] - bands[0, i] * last_ratio)
            last_ratio = ratio[i] = bands[2, i] * inverse
            value = z[i] = (bands[3, i] - bands[0, i] * value) * inverse
        for i in range(n - 2, -1, -1):
            value = z[i] = z[i] - ratio[i] * value
    return result
