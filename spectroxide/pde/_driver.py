def evolve(problem, settings):
    raise NotImplementedError("the PDE kernel is being written")
