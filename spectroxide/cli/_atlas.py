"""``spectroxide atlas``."""

from functools import partial
from typing import Any

import click

from ..atlas import MISSIONS, MODELS, compute
from . import _data, _options, _text
from ._output import Report, reports
from ._parser import ModelCommand
from ._request import Request


@click.command(cls=ModelCommand, implied=None, physics="full")
@_data.source("firas")
@_options.names("--models", f"By default all: {', '.join(MODELS)}.")
@_options.names("--missions", f"Whose reach is drawn, or none. By default {', '.join(MISSIONS)}.")
@_options.number("--points", "The points on each curve; by default as many as resolve it.", "N")
@_options.confidence
@_options.parallel
@reports(usual="csv", files=("atlas.csv", "atlas.png"))
def atlas(request: Request, **options: Any) -> Report:
    """Draw each particle model's limit over its published curve.

    Unless told where else, it writes the numbers to atlas.csv and the figure to atlas.png.

    \b
    spectroxide atlas
    spectroxide atlas --models axion_resonance,decaying_dm --missions none --plot two.pdf
    spectroxide atlas --instrument noise.csv --foregrounds full -o mine.csv --plot mine.png
    """
    observed = _data.take_record(options)
    options = {"progress": True} | _options.given(options) | request.options
    if options.get("missions") == ["none"]:
        options["missions"] = []
    found = compute(
        _data.instrument(observed),
        foregrounds=observed["foregrounds"] or None,
        cosmo=request.cosmo(request.numbers()),
        **options,
    )
    pages = {
        page: {name: curve._asdict() for name, curve in curves.items()}
        for page, curves in found.pages.items()
    }
    as_json = partial(_text.as_json, "atlas", found.settings | {"pages": pages})
    return Report(lambda: f"{found}\n", as_json, found.to_csv, found.plot)
