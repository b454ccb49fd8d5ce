import pytest

import spectroxide as sx
from spectroxide._util.warn import collect


@pytest.fixture(scope="session")
def planck():
    return sx.Cosmology.planck2018()


@pytest.fixture(scope="session")
def limit(planck):
    """A limit with the paper's physics in Planck 2018's cosmology, whatever it warns of."""

    def upper_limit(model, **keywords):
        with collect():
            return sx.limit(model, **{"cosmo": planck, "physics": "paper"} | keywords).upper_limit

    return upper_limit


@pytest.fixture(scope="session")
def codes():
    """The codes of the warnings of a solve, with the paper's physics by default."""

    def of_solve(model, **keywords):
        with collect() as found:
            sx.solve(model, **{"physics": "paper"} | keywords)
        return {warning.code for warning in found}

    return of_solve
