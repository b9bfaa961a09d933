"""Figures and films for scripts and notebooks."""

from __future__ import annotations

import base64
import io
import os
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes

from gea_foam.errors import InputError, Location, suggest
from gea_foam.post.files import check_destination, replacing
from gea_foam.post.plot import pictures, style
from gea_foam.post.plot.sources import source_of
from gea_foam.post.plot.view import ON_A_PROFILE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gea_foam.storage.results import StoredResults

_AS_IN_THE_COMMAND = {
    "slice_at": "slice",
    "value_range": "range",
    "colour_map": "cmap",
    "mesh_lines": "mesh",
}
_NO_OPTIONS = ("name", "limits", "three_d")


class Film:
    """A looping GIF, which a notebook plays."""

    def __init__(self, gif: bytes) -> None:
        self._gif = gif

    def __repr__(self) -> str:
        return f"<a film of {len(self._gif) / 1e3:.0f} kB>"

    def _repr_html_(self) -> str:
        return (
            f'<img alt="a film" src="data:image/gif;base64,{base64.b64encode(self._gif).decode()}">'
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        if Path(path).suffix.lower() != ".gif":
            raise InputError("a film is a GIF", Location(Path(path)), "End its name in .gif.")
        check_destination(Path(path))
        with replacing(Path(path)) as draft:
            draft.write_bytes(self._gif)


def figure_of(
    results: StoredResults, name: str, time: float | None, options: dict[str, Any]
) -> Figure:
    view = _view(name, options)
    return next(pictures.draw(results, view, [source_of(results, view).time_name(time)]))


def film_of(results: StoredResults, name: str, options: dict[str, Any]) -> Film:
    view = _view(name, options)
    times, gif = pictures.film_times(results, view), io.BytesIO()
    style.write_film(pictures.draw(results, view, times), gif, len(times))
    return Film(gif.getvalue())


def _view(name: str, options: dict[str, Any]) -> pictures.View:
    known = {
        _AS_IN_THE_COMMAND.get(each.name, each.name): each.name
        for each in fields(pictures.View)
        if each.name not in _NO_OPTIONS
    }
    limits = {f"{axis}lim": axis for axis in "xyz"}
    for key, value in options.items():
        if key not in known | limits:
            raise InputError("there is no such option", Location(key), suggest(key, known | limits))
        if key in ("range", *limits) and not _is_range(value):
            raise InputError("give two numbers, the lower one first", Location(key))
        if key in ("slice", "profile", "skew_t", "meteogram") and not isinstance(value, str):
            raise InputError('give a position as text, such as "z=1200"', Location(key))
        if key in ("contours", "title") and not isinstance(value, str):
            raise InputError("give it as text", Location(key))
        if key == "ax" and not isinstance(value, Axes):
            raise InputError("give one of matplotlib's Axes", Location(key))
    if "profile" in options:
        for key in options.keys() - {"profile", "range", *limits, *ON_A_PROFILE}:
            raise InputError("this does not apply to a profile", Location(key))
    shown = {axis: options[key] for key, axis in limits.items() if key in options}
    return pictures.View(
        name, limits=shown, **{known[key]: value for key, value in options.items() if key in known}
    )


def _is_range(value: Any) -> bool:
    try:
        low, high = value
        return bool(-float("inf") < low < high < float("inf"))
    except (TypeError, ValueError):
        return False
