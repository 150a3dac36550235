"""From a study as Python holds it to text, with its arrays set aside as tables."""

import json
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from salvo._errors import InputError
from salvo._library import Tables

StudyLike = str | os.PathLike[str] | Mapping[str, Any]


class Source(NamedTuple):
    path: str
    text: str | None
    overrides: list[str]
    tables: Tables


def numbers(values: object, name: str) -> NDArray[np.float64]:
    """Refuses what NumPy would turn into numbers silently: text, dates, imaginary parts and masked values."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise InputError(f"{name} has masked values")
    return array.astype(np.float64, copy=False)


def _columns(data: Any, name: str) -> dict[str, Any]:
    if isinstance(data, np.ndarray) and data.dtype.names:
        return {column: data[column] for column in data.dtype.names}
    if not hasattr(data, "items"):
        raise TypeError(
            f"{name} must be a path, a data frame or a dict of columns, not {type(data).__name__}"
        )
    pairs = [(str(column), values) for column, values in data.items()]
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"{name} has two columns of one name")
    return dict(pairs)


def _signal_columns(data: Any, name: str) -> dict[str, Any]:
    """The times come first."""
    if hasattr(data, "to_pandas"):
        data = data.to_pandas()
    if isinstance(data, tuple) and len(data) == 2:
        return {"time": data[0], "value": data[1]}
    if isinstance(data, np.ndarray) and not data.dtype.names:
        if data.ndim != 2 or data.shape[1] != 2:
            raise InputError(f"{name} must have the shape (n, 2), for times and values, not {data.shape}")
        return {"time": data[:, 0], "value": data[:, 1]}
    if hasattr(data, "to_frame"):
        return {"time": data.index, "value": data}
    columns = _columns(data, name)
    names_time = any(column.lower() in ("t", "time") for column in columns)
    if names_time:
        return dict(sorted(columns.items(), key=lambda column: column[0].lower() not in ("t", "time")))
    # An unnamed index of integers is only pandas's row numbers, unless nothing else could be the time.
    if hasattr(data, "index") and (data.index.name or data.index.dtype.kind != "i" or len(columns) == 1):
        return {"time": data.index, **columns}
    return columns


def _set_aside(columns: dict[str, Any], name: str, tables: Tables) -> str:
    arrays = []
    for column, values in columns.items():
        is_duration = np.asarray(values).dtype.kind == "m"
        arrays.append(
            numbers(
                np.asarray(values) / np.timedelta64(1, "s") if is_duration else values,
                f"'{column}' of {name}",
            )
        )
    if not arrays or any(array.ndim != 1 or array.shape != arrays[0].shape for array in arrays):
        raise InputError(
            f"{name} needs columns of one length, not of the shapes {[array.shape for array in arrays]}"
        )
    tables[f"<{name}>"] = list(columns), np.stack(arrays, axis=1).tobytes()
    return f"<{name}>"


def _without_arrays(key: str, value: Any, tables: Tables) -> Any:
    """`key` is as in an override: "table", "signals" or "signals.wheel.zr"."""
    is_path = isinstance(value, str | os.PathLike)
    if key == "table" and not is_path:
        return _set_aside(_columns(value, key), key, tables)
    if key == "signals" and isinstance(value, Mapping):
        return {name: _without_arrays(f"{key}.{name}", signal, tables) for name, signal in value.items()}
    if not key.startswith("signals.") or is_path:
        return value
    signal = value if isinstance(value, Mapping) and "time" not in value else {"file": value}
    if isinstance(signal.get("file", ""), str | os.PathLike | list):
        return value
    return {**signal, "file": _set_aside(_signal_columns(signal["file"], key), key, tables)}


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, range) or hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    raise TypeError(f"a study cannot hold {type(value).__name__}")


def _yaml(value: object) -> str:
    """JSON is YAML, and keeps every bit of a number."""
    return json.dumps(value, ensure_ascii=False, default=_plain)


def source_of(study: StudyLike, overrides: Mapping[str, Any] | None) -> Source:
    tables: Tables = {}
    settings = [
        f"{key}={_yaml(_without_arrays(key, value, tables))}" for key, value in (overrides or {}).items()
    ]
    if isinstance(study, Mapping):
        text = _yaml({key: _without_arrays(key, value, tables) for key, value in study.items()})
        return Source("<study>", text, settings, tables)
    return Source(os.fsdecode(study), None, settings, tables)
