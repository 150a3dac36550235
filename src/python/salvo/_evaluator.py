"""A study as a function from rows of parameters to results."""

import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from salvo._errors import InputError
from salvo._library import BOOLEAN
from salvo._source import StudyLike, numbers, source_of
from salvo._study import Study, warn

_STANDARD_COLUMNS = 4  # status, end_time, steps, coupling_error


class Evaluator:
    """Compiles a study once, and then evaluates rows of parameters, with no files and no statistics.

    Args:
        study: A study's or a model's path, or a study as a dict.
        parameters: The names of a row's columns. They replace whatever the study gives those parameters.
        overrides: Values for study keys and parameters, as `--set` gives them.
        device: "auto", "cpu", "cuda" or "cuda:N".
        engine: "auto", "fused" or "staged".
        threads: 0 for every core.
    """

    def __init__(
        self,
        study: StudyLike,
        parameters: Sequence[str],
        *,
        overrides: Mapping[str, Any] | None = None,
        device: str = "auto",
        engine: str = "auto",
        threads: int = 0,
    ) -> None:
        self.parameters = tuple(parameters)
        if isinstance(parameters, str) or not all(isinstance(name, str) for name in self.parameters):
            raise TypeError("parameters must be a list of names")
        self._study = Study(source_of(study, overrides), None)
        layout = self._study.call(
            "compile", (str(device), str(engine), operator.index(threads)), list(self.parameters)
        )
        self._statuses = np.array(layout["columns"][0]["words"])
        self._columns = [(field["name"], field["type"] == BOOLEAN) for field in layout["columns"]]
        taken = dict(self._columns)
        self._variables = [
            field["name"] + ("_2" if field["name"] in taken else "") for field in layout["variables"]
        ]
        self._points = layout["points"]
        self._cases = (layout["cases"],) if layout["cases"] > 1 else ()
        warn(layout["warnings"])

    def __call__(self, rows: ArrayLike) -> dict[str, NDArray[Any]]:
        """Evaluates rows of the shape (n, parameters), or one row alone.

        Returns:
            Arrays of n: "status", "end_time", "steps", "coupling_error", each metric and each requirement.
            With `record`, also arrays of (n, points): "time" and each recorded variable. If the study has
            other axes or samples, its cases are a further dimension after n. What a failed row did not reach
            is NaN.
        """
        values = self._rows(rows)
        lines = self._lines(
            self._study.call("evaluate", values.size // len(self.parameters), values.tobytes()),
            values.shape[:-1],
        )
        results = {
            name: line == 1 if is_truth else line
            for (name, is_truth), line in zip(self._columns, lines, strict=False)
        }
        return self._with_status_and_trajectories(results, lines)

    def jacobian(self, rows: ArrayLike, steps: ArrayLike | None = None) -> dict[str, NDArray[Any]]:
        """Differentiates the metrics and the recorded variables, by one batch of central differences.

        Args:
            rows: As for a call.
            steps: One for each parameter. By default 1e-4 of its value, or 1e-4 at zero.

        Returns:
            Arrays shaped as by a call, with a last dimension for the parameters. Where "status" is not "ok",
            a step has led to a failure.
        """
        values = self._rows(rows)
        own = None if steps is None else np.broadcast_to(numbers(steps, "steps"), values.shape[-1:]).tobytes()
        lines = self._lines(
            self._study.call("differentiate", values.size // len(self.parameters), values.tobytes(), own),
            values.shape,
        )
        metrics = list(zip(self._columns, lines, strict=False))[_STANDARD_COLUMNS:]
        results = self._with_status_and_trajectories(
            {name: line for (name, is_truth), line in metrics if not is_truth}, lines
        )
        return {
            name: np.moveaxis(array, values.ndim - 1, -1) for name, array in results.items() if name != "time"
        }

    def close(self) -> None:
        """Releases the kernels and any FMUs at once, without waiting for the garbage collector."""
        self._study.close()

    def __enter__(self) -> "Evaluator":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _rows(self, rows: ArrayLike) -> NDArray[np.float64]:
        names = tuple(getattr(rows, "columns", self.parameters))
        if names != self.parameters:
            raise InputError(f"the columns must be {self.parameters}, not {names}")
        values = numbers(rows, "the rows")
        if values.ndim not in (1, 2) or values.shape[-1] != len(names):
            raise InputError(
                f"the rows must have the shape (n, {len(names)}), for {', '.join(names)}, not {values.shape}"
            )
        return values

    def _lines(self, answer: tuple[bytearray, list[str]], shape: tuple[int, ...]) -> NDArray[np.float64]:
        warn(answer[1], stacklevel=4)
        return np.frombuffer(answer[0]).reshape(-1, *shape, *self._cases)

    def _with_status_and_trajectories(
        self, results: dict[str, NDArray[Any]], lines: NDArray[np.float64]
    ) -> dict[str, NDArray[Any]]:
        results["status"] = self._statuses[lines[0].astype(np.intp)]
        for index, name in enumerate(self._variables):
            first = len(self._columns) + index * self._points
            results[name] = lines[first : first + self._points].transpose(*range(1, lines.ndim), 0)
        return results
