"""Make the API reference show what `lazy` decorates as attributes, and not as methods."""

from typing import Any

import griffe


class LazyAttributes(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        if any(str(decorator.value) == "lazy" for decorator in func.decorators):
            attribute = griffe.Attribute(func.name, docstring=func.docstring)
            attribute.labels.add("property")
            func.parent.set_member(func.name, attribute)
