# The equations of the gas's departure d from an undisturbed history y₀, at one time:
#
#     dd/ds = f(y₀ + d) - f(y₀) + sources(y₀ + d)
#
# So d is exactly zero without sources, and errors in y₀ change it only in proportion. A departure
# so small that it would be lost in that subtraction is magnified first.

from cpython.object cimport PyObject
from libc.math cimport NAN, exp, expm1, fabs
from libc.string cimport memset

from atoms cimport (DELTA, H_0, HE_0, HE_2, UNKNOWNS, Change, Epoch, Gas, Thermal, Universe,
                    electrons, evolve_freely, set_epoch, set_thermal)
from gas_deposit cimport SOFT_HEAT, Deposit, Supply, deposit, ramp, sample
from gas_photons cimport Bins, Light


cdef struct Model:
    Universe universe
    Supply supply
    Bins bins
    # ln H⁰/H, ln He⁰/He, He²⁺/He and δ at evenly spaced times. With no rows, d is the gas itself.
    const double* history
    Py_ssize_t rows
    double first
    double step
    PyObject* feedback  # None, or a function of (s, x_e, T) that gives (heat, particles)
    PyObject* caught  # a list, for what that raises
    bint raised


cdef struct Stage:
    double s
    Epoch epoch
    Gas base
    Change base_change
    double* powers
    double* lines
    Light light
    # At the departure that was last evaluated:
    Gas gas
    Thermal thermal
    Change change
    Deposit deposit
    double fed_back


cdef inline void displace(Gas* g, const Gas* base, const double* d, double factor) noexcept nogil:
    g.h_0, g.h_1 = base.h_0 + factor * d[H_0], base.h_1 - factor * d[H_0]
    g.he_0, g.he_2 = base.he_0 + factor * d[HE_0], base.he_2 + factor * d[HE_2]
    g.he_1 = base.he_1 - factor * (d[HE_0] + d[HE_2])
    g.delta = base.delta + factor * d[DELTA]


cdef inline void warm(Stage* stage, const Gas* g) noexcept nogil:
    cdef double temperature = stage.epoch.photons.temperature * (1 + g.delta)
    if temperature != stage.thermal.temperature:
        set_thermal(&stage.thermal, temperature)


cdef inline void open_stage(Stage* stage, const Model* model, double s) noexcept nogil:
    stage.s = s
    set_epoch(&stage.epoch, &model.universe, s)
    sample(stage.powers, stage.lines, &model.supply, &stage.epoch, s)
    if not model.rows:
        stage.base = Gas(0, 1, 0, 1, 0, 0)
        memset(&stage.base_change, 0, sizeof(Change))
        return
    cdef double place = (s - model.first) / model.step
    cdef Py_ssize_t i = min(max(<Py_ssize_t> place, 1), model.rows - 3)
    cdef double t = place - i
    cdef double outer = t * (t - 1) / 6, inner = (t + 1) * (t - 2) / 2
    cdef const double* row = model.history + UNKNOWNS * (i - 1)
    cdef double v[UNKNOWNS]
    for i in range(UNKNOWNS):  # the cubic through four rows
        v[i] = (outer * ((t + 1) * row[i + 3 * UNKNOWNS] - (t - 2) * row[i])
                + inner * ((t - 1) * row[i + UNKNOWNS] - t * row[i + 2 * UNKNOWNS]))
    stage.base = Gas(exp(v[H_0]), -expm1(v[H_0]), exp(v[HE_0]), -expm1(v[HE_0]) - v[HE_2], v[HE_2],
                     v[DELTA])
    warm(stage, &stage.base)
    evolve_freely(&stage.base_change, &stage.epoch, &stage.thermal, &stage.base)


cdef inline void ask(double* powers, Model* model, const Stage* stage,
                     const Gas* g) noexcept with gil:
    powers[0] = powers[1] = NAN
    if model.raised:
        return
    try:
        powers[0], powers[1] = (<object> model.feedback)(
            stage.s, electrons(g, stage.epoch.helium),
            stage.epoch.photons.temperature * (1 + g.delta))
    except BaseException as error:
        (<list> model.caught).append(error)
        model.raised = True


cdef inline void from_sources(Change* out, Model* model, Stage* stage,
                              const Gas* g) noexcept nogil:
    cdef double powers[2]
    powers[0] = powers[1] = 0
    if model.feedback != NULL:
        ask(powers, model, stage, g)
    stage.fed_back = powers[0] + powers[1]
    # Photons cannot go on cooling a gas that is already far colder than the one that they met.
    powers[0] += stage.powers[SOFT_HEAT] * (1 if stage.powers[SOFT_HEAT] >= 0 else ramp(
        5 * (1 + g.delta) / (1 + stage.base.delta) - 0.5))
    deposit(out, &stage.deposit, &model.supply, &stage.epoch, g, stage.powers, stage.lines,
            &model.bins, &stage.light, powers[0], powers[1])


cdef inline void linear_ranges(double* ranges, const Gas* g, double helium) noexcept nogil:
    # For each unknown, about the change over which the equations stop being linear.
    cdef double ions = min(fabs(electrons(g, helium)) / helium, 1.0)
    ranges[H_0] = min(fabs(g.h_0), fabs(g.h_1)) + 1e-20
    ranges[HE_0], ranges[HE_2] = min(fabs(g.he_0) + 1e-9, ions), ions
    ranges[DELTA] = 1 + g.delta


cdef inline bint evaluate(Stage* stage, Model* model, const double* d) noexcept nogil:
    # Sets `gas` and `change`, unless no gas can be in that state.
    cdef double ranges[UNKNOWNS]
    cdef double size = 0, gain = 1
    cdef Gas magnified
    cdef Change free
    cdef Py_ssize_t i
    displace(&stage.gas, &stage.base, d, 1)
    if not (stage.gas.delta > -1 and electrons(&stage.gas, stage.epoch.helium) > 0):
        return False
    if model.rows:
        linear_ranges(ranges, &stage.base, stage.epoch.helium)
        for i in range(UNKNOWNS):
            size = max(size, fabs(d[i]) / ranges[i])
        gain = max(1e-6 / max(size, 1e-300), 1.0)
    displace(&magnified, &stage.base, d, gain)
    warm(stage, &magnified)
    evolve_freely(&free, &stage.epoch, &stage.thermal, &magnified)
    from_sources(&stage.change, model, stage, &stage.gas)
    for i in range(UNKNOWNS):
        stage.change.rate[i] += (free.rate[i] - stage.base_change.rate[i]) / gain
    stage.change.heat += (free.heat - stage.base_change.heat) / gain
    stage.change.free_free = (free.free_free - stage.base_change.free_free) / gain
    return True


cdef inline void total_rate(double* rate, Stage* stage, Model* model, const Gas* g) noexcept nogil:
    cdef Change free, forced
    cdef Py_ssize_t i
    warm(stage, g)
    evolve_freely(&free, &stage.epoch, &stage.thermal, g)
    from_sources(&forced, model, stage, g)
    for i in range(UNKNOWNS):
        rate[i] = free.rate[i] + forced.rate[i]


cdef inline void differentiate(double* jacobian, Stage* stage, Model* model) noexcept nogil:
    # The Jacobian at the stage's gas, row by row.
    cdef double ranges[UNKNOWNS]
    cdef double d[UNKNOWNS]
    cdef double here[UNKNOWNS]
    cdef double there[UNKNOWNS]
    cdef Gas moved
    cdef Py_ssize_t i, j
    linear_ranges(ranges, &stage.gas, stage.epoch.helium)
    if stage.gas.he_0 < 0.5:  # photons may keep helium, or He⁺, rare
        ranges[HE_0] = fabs(stage.gas.he_0) + 1e-12
    if stage.gas.he_2 > 0.5:
        ranges[HE_2] = fabs(stage.gas.he_1) + 1e-9
    total_rate(here, stage, model, &stage.gas)
    memset(d, 0, sizeof(d))
    for j in range(UNKNOWNS):
        d[j] = 1e-7 * ranges[j]
        displace(&moved, &stage.gas, d, 1)
        total_rate(there, stage, model, &moved)
        for i in range(UNKNOWNS):
            jacobian[UNKNOWNS * i + j] = (there[i] - here[i]) / d[j]
        d[j] = 0
