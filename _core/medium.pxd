# Photo-ionization, a sink on Δn outside the gas's energy budget; and what an evolved gas needs to
# know of its exchange with the photons.

from libc.string cimport memset

from background cimport Rates, Table, interpolate
from emission cimport absorb
from newton cimport Stage
from simd cimport Rows, dot, exp_plus, new_row

cdef enum:
    ABSORBERS = 3
    MEDIUM_ROWS = ABSORBERS + 2


cdef enum Tally:
    SOFT_HEAT = 0
    DELTA = 1
    ABSORBED = 2  # ∫ x² Δn dx and then Δρ/ρ, for each absorber
    TALLIES = 8


cdef struct Medium:
    bint present
    Py_ssize_t absorbers
    Table columns  # the logarithm of n c/H, for each absorber
    const double* sections  # (absorbers, energies), at evenly spaced ln(E/m_e c²)
    Py_ssize_t energies
    double first_energy
    double energy_step
    double y_energy  # the Δρ/ρ of y = 1 on this grid: nearly 4
    double* zeros
    double* weighted
    double* sinks[ABSORBERS]


cdef inline int read_medium(Medium* m, object given, const Table* rates) except -1:
    # Points a struct at a `spectroxide.pde._medium.Sinks`, which must outlive it.
    m.present, m.absorbers = given is not None, 0
    if not m.present:
        return 0
    log_array, section_array, m.first_energy, m.energy_step = given
    cdef const double[:, ::1] logs = log_array, sections = section_array
    m.absorbers, m.energies = sections.shape[0], sections.shape[1]
    if m.absorbers > ABSORBERS or logs.shape[0] != rates.rows or logs.shape[1] != m.absorbers:
        raise ValueError("the medium's arrays do not fit together")
    if m.absorbers:
        m.columns = Table(&logs[0, 0], rates.rows, rates.first, rates.step)
        m.sections = &sections[0, 0]
    return 0


cdef inline void open_medium(Medium* m, Stage* stage, const double* y_shape,
                             Rows* rows) noexcept nogil:
    m.zeros, m.weighted = new_row(rows), new_row(rows)
    cdef Py_ssize_t j
    for j in range(ABSORBERS):
        m.sinks[j] = new_row(rows)
    m.y_energy, stage.draining = dot(stage.energy, y_shape, rows.padded), m.absorbers > 0


cdef inline void ionize(Medium* m, Stage* stage, double s, double ln_theta,
                        double h) noexcept nogil:
    # Fills in the stage's sink, over a time h.
    cdef double logs[ABSORBERS]
    cdef const double* section
    cdef double depth, place
    cdef Py_ssize_t i, j, k
    interpolate(&m.columns, m.absorbers, s, logs)
    memset(stage.sink, 0, stage.padded * sizeof(double))
    for j in range(m.absorbers):
        depth, section = h * exp_plus(logs[j], 0), m.sections + j * m.energies
        memset(m.sinks[j], 0, stage.padded * sizeof(double))
        for i in range(stage.system.n - 1, -1, -1):
            place = (stage.emission.ln_x[i] + ln_theta - m.first_energy) / m.energy_step
            if place < 0:
                break
            if place < m.energies - 1:
                k = <Py_ssize_t> place
                m.sinks[j][i] = depth * stage.w[i] * (
                    section[k] + (place - k) * (section[k + 1] - section[k]))
                stage.sink[i] += m.sinks[j][i]


cdef inline void count(Medium* m, Stage* stage, const Rates* rates, double h, double from_photons,
                       double* tallies) noexcept nogil:
    # The rates of exchange at a solved stage. `from_photons` is all that the gas gains from them.
    cdef Py_ssize_t j, padded = stage.padded
    cdef const double* energy = stage.photon_energy
    absorb(&stage.emission, rates, m.zeros, stage.delta, 1)  # what the blackbody alone would take
    tallies[<int> SOFT_HEAT] = (from_photons - dot(energy, stage.emission.value, padded)
                                + rates.compton * stage.delta * m.y_energy)
    tallies[<int> DELTA] = stage.delta
    for j in range(padded if m.absorbers else 0):
        m.weighted[j] = energy[j] * stage.delta_n[j]
    for j in range(m.absorbers):
        tallies[<int> ABSORBED + 2 * j] = dot(stage.delta_n, m.sinks[j], padded) / h
        tallies[<int> ABSORBED + 2 * j + 1] = dot(m.weighted, m.sinks[j], padded) / h
