# Sources of heat and photons, as polynomials in panels of time.

from libc.math cimport M_PI, exp, sqrt

from simd cimport Out, exp_plus

cdef enum:
    TERMS = 8  # of a rate in one panel; its integral has one more


cdef enum Kind:
    HEAT = 0
    LINE = 1
    FIELD = 2
    GUIDE = 3  # adds nothing, but steps must resolve it


cdef struct Source:
    Kind kind
    Py_ssize_t panels
    const double* edges
    # Powers of a variable that runs from -1 to 1 in each panel. A scalar source holds its
    # integral, (panels, TERMS + 1). A field holds its rate, (panels, TERMS, nodes).
    const double* powers
    Py_ssize_t nodes
    double x_0  # a line is centred on x_0 exp(drift s), and its σ is `width` times that
    double drift
    double width
    double weight  # turns an amount into the units of the error norm
    double least  # a size of the spectrum that its errors may be relative to, if that is larger
    bint high  # whether it is measured against the norm above the band


cdef inline Py_ssize_t cell(const double* edges, Py_ssize_t cells, double value) noexcept nogil:
    # The cell that holds a value, or the nearest one.
    cdef Py_ssize_t low = 0, half
    while cells > 1:
        half = cells // 2
        low = low + half if edges[low + half] <= value else low
        cells -= half
    return low


cdef inline double local(const Source* source, Py_ssize_t panel, double s) noexcept nogil:
    return 2 * (s - source.edges[panel]) / (source.edges[panel + 1] - source.edges[panel]) - 1


cdef inline bint active(const Source* source, double s) noexcept nogil:
    return source.edges[0] <= s <= source.edges[source.panels]


cdef inline bint overlaps(const Source* source, double start, double stop) noexcept nogil:
    return stop >= source.edges[0] and start <= source.edges[source.panels]


cdef inline double amount(const Source* source, double s) noexcept nogil:
    # The integral of a scalar source up to s.
    cdef Py_ssize_t k, panel = cell(source.edges, source.panels, s)
    cdef double t = min(max(local(source, panel, s), -1), 1), value = 0
    for k in range(TERMS, -1, -1):
        value = value * t + source.powers[(TERMS + 1) * panel + k]
    return value


cdef inline double rate(const Source* source, double s) noexcept nogil:
    if not active(source, s):
        return 0
    cdef Py_ssize_t k, panel = cell(source.edges, source.panels, s)
    cdef double t = local(source, panel, s), value = 0
    for k in range(TERMS, 0, -1):
        value = value * t + k * source.powers[(TERMS + 1) * panel + k]
    return 2 * value / (source.edges[panel + 1] - source.edges[panel])


cdef inline void add_line(Out total, const Source* line, double s, double photons,
                          const double* x, Py_ssize_t n) noexcept nogil:
    # Adds the Δn of a line with ∫ x² Δn dx = photons.
    cdef double centre = line.x_0 * exp(line.drift * s), sigma = line.width * centre
    cdef double height = photons / (sqrt(2 * M_PI) * sigma), inverse = 1 / sigma, distance
    cdef Py_ssize_t i
    for i in range(cell(x, n, centre - 8 * sigma), cell(x, n, centre + 8 * sigma) + 1):
        distance = (x[i] - centre) * inverse
        total[i] += height * exp_plus(-0.5 * distance * distance, 0) / (x[i] * x[i])


cdef inline void add_field(Out total, const Source* field, double s, Py_ssize_t stride,
                           Py_ssize_t n) noexcept nogil:
    # Adds a field's rate, at every `stride`-th of its nodes.
    if not active(field, s):
        return
    cdef Py_ssize_t i, k, panel = cell(field.edges, field.panels, s)
    cdef const double* powers = field.powers + TERMS * field.nodes * panel
    cdef double t = local(field, panel, s), value
    for i in range(n):
        value = 0
        for k in range(TERMS - 1, -1, -1):
            value = value * t + powers[k * field.nodes + i * stride]
        total[i] += value


cdef inline int read_source(Source* source, object item) except -1:
    # Points a struct at the arrays of a `spectroxide.pde._sources.Source`, which must outlive it.
    kind, edge_array, power_array, x_0, drift, width, weight, least, high = item
    cdef const double[::1] edges = edge_array
    cdef const double[:, :, ::1] powers = power_array
    source.kind, source.panels, source.nodes = kind, powers.shape[0], powers.shape[2]
    if not (edges.shape[0] - 1 == source.panels > 0
            and powers.shape[1] == (TERMS if source.kind == FIELD else TERMS + 1)):
        raise ValueError("a source's edges and powers do not fit together")
    source.edges, source.powers = &edges[0], &powers[0, 0, 0]
    source.x_0, source.drift, source.width = x_0, drift, width
    source.weight, source.least, source.high = weight, least, high
    return 0


cdef inline int read_sources(Source* table, list items, Py_ssize_t nodes) except -1:
    # Reads every source, and returns whether any of them adds photons.
    cdef bint photons = False
    cdef Py_ssize_t k
    for k in range(len(items)):
        read_source(&table[k], items[k])
        if table[k].kind == FIELD and table[k].nodes != nodes:
            raise ValueError("a field must be given on the grid's nodes")
        photons |= table[k].kind == LINE or table[k].kind == FIELD
    return photons
