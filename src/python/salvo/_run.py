"""A whole study, as an xarray.Dataset."""

import html
import operator
import os
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from salvo._library import BOOLEAN, INTEGER, VERSION, WORD, Field
from salvo._source import StudyLike, source_of
from salvo._study import Progress, Study, warn

if TYPE_CHECKING:
    import xarray


def _values(field: Field) -> NDArray[Any]:
    values = np.frombuffer(field["values"])
    if field["type"] == WORD:
        return np.take(field["words"], values.astype(np.intp))
    return values.astype({INTEGER: np.int64, BOOLEAN: np.bool_}.get(field["type"], np.float64), copy=False)


def _attributes(field: Field) -> dict[str, str]:
    texts = {"long_name": field["name"], "units": field["unit"], "description": field["description"]}
    return {key: text for key, text in texts.items() if text}


def _dimensions(results: dict[str, Any]) -> dict[str, int]:
    """The sweeps, and then the samples at each of their points. With no sweep, only the instances."""
    taken = {field["name"] for field in results["columns"] + results["variables"]}

    def free(name: str) -> str:
        return free(f"{name}_") if name in taken else name

    axes = results["axes"]
    sizes = {axis["name"] or free("row"): axis["count"] for axis in axes}
    if axes and axes[-1]["stride"] > 1:
        sizes[free("sample")] = axes[-1]["stride"]
    return sizes or {"instance": results["size"]}


def _dataset(results: dict[str, Any]) -> "xarray.Dataset":
    import xarray  # it takes half a second, which an Evaluator and the command need not wait for

    sizes = _dimensions(results)
    names, shape = tuple(sizes), tuple(sizes.values())
    data: dict[str, Any] = {}
    for field in results["columns"]:
        name, values = field["name"], _values(field).reshape(shape)
        if name in sizes:
            data[name] = (
                name,
                values[tuple(slice(None) if own == name else 0 for own in names)],
                _attributes(field),
            )
        else:
            data[name] = names, values, _attributes(field)
    for index, field in enumerate(results["variables"]):
        values = np.moveaxis(_values(field).reshape(-1, *shape), 0, -1) if index else _values(field)
        # As in results.nc, a variable gives way to a column of its name.
        name = f"{field['name']}_2" if field["name"] in data else field["name"]
        data[name] = (*names, "time") if index else "time", values, _attributes(field)
    attributes = {"source": f"Salvo {VERSION}", "summary": results["summary"], "report": results["report"]}
    return xarray.Dataset(data, attrs={key: text for key, text in attributes.items() if text}).set_coords(
        "instance"
    )


class _Notebook:
    """One output of a cell: a bar, and at the end the report or nothing."""

    def __init__(self) -> None:
        self._output = sys.modules["IPython.display"].display({"text/plain": ""}, raw=True, display_id=True)

    def show(self, markup: str) -> None:
        self._output.update({"text/html": markup, "text/plain": ""}, raw=True)

    def __call__(self, finished: int, total: int) -> None:
        self.show(
            f'<progress value="{finished}" max="{total}"></progress> {finished:,} of {total:,} instances'
        )

    @staticmethod
    def is_here() -> bool:
        return "IPython.display" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def run(
    study: StudyLike,
    *,
    overrides: Mapping[str, Any] | None = None,
    directory: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    report: bool = False,
    progress: Progress | None = None,
    device: str = "auto",
    engine: str = "auto",
    threads: int = 0,
) -> "xarray.Dataset":
    """Runs a study.

    Args:
        study: A study's or a model's path, or a study as a dict, with paths from the working directory.
        overrides: Values for study keys and parameters, as `--set` gives them.
        directory: Where to write the files of the command line. By default none is written.
        overwrite: Whether to replace another study's results there.
        report: Whether to put the report's HTML in `attrs["report"]`, and to show it in a notebook.
        progress: Called with the finished and the total instances. A notebook gets a bar by default.
        device: "auto", "cpu", "cuda" or "cuda:N".
        engine: "auto", "fused" or "staged".
        threads: 0 for every core.

    Returns:
        The variables of results.nc, with a dimension for each sweep.
    """
    notebook = _Notebook() if _Notebook.is_here() else None
    opened = Study(source_of(study, overrides), progress or notebook)
    try:
        choices = str(device), str(engine), operator.index(threads)
        results = opened.call("run", choices, directory and os.fspath(directory), overwrite, report)
    finally:
        opened.close()
    if notebook:
        page = html.escape(results["report"])
        frame = f'<iframe srcdoc="{page}" style="width: 100%; height: 80vh; border: 0"></iframe>'
        notebook.show(frame if report else "")
    warn(results["warnings"])
    return _dataset(results)
