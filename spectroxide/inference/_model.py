"""The classes that the first release's pickles of a `LogProbability` name, as today's `Model`."""

from typing import Any

from .. import _model


class _Shapes:
    def __new__(cls, form: Any) -> Any:
        return form


_Scenarios = _Shapes  # its form is the list of its parts


class _Part:
    def __new__(cls, kind: Any, given: dict[str, Any], instance: Any, *names: Any) -> Any:
        return instance or ({"type": kind.type, **given} if given else kind)


class _Function:
    function: Any


class Model(_model.Model):
    def __setstate__(self, state: dict[str, Any]) -> None:
        kind = state["kind"]
        form = kind.function if isinstance(kind, _Function) else kind
        vars(self).update(vars(_model.Model(form, state["free"], state["fixed"], state["cosmo"])))
        self.__class__ = _model.Model  # type: ignore[assignment]
