"""The C library, through ctypes: include/salvo/salvo.h and arrays.h.

Run as a script, it serves one Session to its parent. That process has no threads, so it may fork for FMUs.
Therefore this file imports only the standard library, and a Session takes and gives only plain data.
"""

import ctypes
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from ctypes import POINTER, byref, c_char_p, c_double, c_int, c_int64, c_size_t, c_void_p
from itertools import count, takewhile
from os import fsencode
from pathlib import Path
from typing import Any

ERROR_SYSTEM, ERROR_INPUT, CANCELLED, WOULD_FORK = 1, 2, 3, 4
COLUMNS, VARIABLES, AXES = range(3)
REAL, INTEGER, BOOLEAN, WORD = range(4)
REPLACE_SAME, OVERWRITE = 0, 2

Field = dict[str, Any]
Tables = dict[str, tuple[list[str], bytes]]  # by name: the columns' names, and the rows of doubles
Watcher = Callable[[int, int], bool]  # takes the finished and the total instances; true cancels


class Failure(Exception):
    """Its arguments are a salvo_status and the message."""


class _Error(ctypes.Structure):
    _fields_ = (("status", c_int), ("message", ctypes.c_char * 2048))


class _Progress(ctypes.Structure):
    _fields_ = (("stage", c_int), ("finished", c_int64), ("total", c_int64))


_ProgressCall = ctypes.CFUNCTYPE(c_int, c_void_p, POINTER(_Progress))


class _Options(ctypes.Structure):
    _fields_ = (
        ("size", c_size_t),
        ("device", c_char_p),
        ("engine", c_char_p),
        ("directory", c_char_p),
        ("existing", c_int),
        ("threads", c_int),
        ("replay", c_int),
        ("instance", c_int64),
        ("progress", _ProgressCall),
        ("user", c_void_p),
        ("shard", c_int),
        ("shards", c_int),
        ("ranks", c_void_p),
        ("formats", c_char_p),
    )


class _Table(ctypes.Structure):
    _fields_ = (("name", c_char_p), ("columns", POINTER(c_char_p)), ("rows", c_int64), ("values", c_char_p))


class _Source(ctypes.Structure):
    _fields_ = (
        ("size", c_size_t),
        ("path", c_char_p),
        ("text", c_char_p),
        ("overrides", POINTER(c_char_p)),
        ("subsystems", c_void_p),
        ("subsystem_count", c_int),
        ("tables", POINTER(_Table)),
        ("table_count", c_int),
        ("never_forks", c_int),
    )


class _Field(ctypes.Structure):
    _fields_ = (
        ("name", c_char_p),
        ("unit", c_char_p),
        ("description", c_char_p),
        ("type", c_int),
        ("words", POINTER(c_char_p)),
        ("word_count", c_int),
        ("count", c_int64),
        ("stride", c_int64),
    )


try:
    _c = ctypes.CDLL(str(Path(__file__).parent / "lib/libsalvo.so"))
except OSError as cause:
    raise ImportError(f"Salvo's library does not load; install what this names: {cause}") from cause
for _name in ("version", "study_warning", "results_warning", "results_summary", "evaluator_message"):
    getattr(_c, f"salvo_{_name}").restype = c_char_p
for _name in (
    "results_instance_count",
    "results_point_count",
    "evaluator_point_count",
    "evaluator_case_count",
):
    getattr(_c, f"salvo_{_name}").restype = c_int64
VERSION: str = _c.salvo_version().decode()


def _call(function: Callable[..., int], *arguments: object) -> None:
    error = _Error()
    if function(*arguments, byref(error)):
        raise Failure(error.status, error.message.decode(errors="replace"))


def _strings(texts: Sequence[str]) -> "ctypes.Array[c_char_p]":
    return (c_char_p * (len(texts) + 1))(*map(fsencode, texts))


def _texts(function: Callable[..., bytes | None], handle: c_void_p) -> list[str]:
    texts: Iterator[Any] = takewhile(bool, (function(handle, index) for index in count()))
    return [text.decode(errors="replace") for text in texts]


def _fields(function: Callable[..., int], handle: c_void_p, kind: int) -> list[Field]:
    fields: list[Field] = []
    field = _Field()
    while function(handle, kind, len(fields), byref(field)):
        texts = {key: getattr(field, key).decode() for key in ("name", "unit", "description")}
        words = [word.decode() for word in field.words[: field.word_count]]
        fields.append(
            {**texts, "type": field.type, "words": words, "count": field.count, "stride": field.stride}
        )
    return fields


def _filled(size: int, function: Callable[..., int], *arguments: object) -> bytearray:
    """Calls a function whose last argument before the error takes `size` doubles."""
    block = bytearray(8 * max(size, 1))
    _call(function, *arguments, byref(c_double.from_buffer(block)))
    return block


class Session:
    """A study, and perhaps an evaluator of it."""

    def __init__(self) -> None:
        self.watcher: Watcher = lambda finished, total: False
        self._study, self._evaluator = c_void_p(), c_void_p()
        self._progress = _ProgressCall(lambda user, now: self.watcher(now[0].finished, now[0].total))
        self._lines = 0  # of an evaluator's block, times its cases

    def close(self) -> None:
        _c.salvo_evaluator_close(self._evaluator)
        _c.salvo_study_close(self._study)
        self._study, self._evaluator = c_void_p(), c_void_p()

    def read(self, path: str, text: str | None, overrides: list[str], tables: Tables) -> None:
        own = [
            _Table(name.encode(), _strings(columns), len(values) // (8 * max(len(columns), 1)), values)
            for name, (columns, values) in tables.items()
        ]
        source = _Source(ctypes.sizeof(_Source), fsencode(path), text and text.encode(), _strings(overrides))
        source.tables, source.table_count = (_Table * len(own))(*own), len(own)
        source.never_forks = __name__ != "__main__"
        _call(_c.salvo_study_read, byref(source), byref(self._study))

    def _options(self, device: str, engine: str, threads: int) -> _Options:
        size = ctypes.sizeof(_Options)
        return _Options(size, device.encode(), engine.encode(), threads=threads, progress=self._progress)

    def run(
        self, choices: tuple[str, str, int], folder: str | None, overwrite: bool, report: bool
    ) -> dict[str, Any]:
        options, results, page = self._options(*choices), c_void_p(), c_char_p(b"")
        options.directory = folder and fsencode(folder)
        options.existing = OVERWRITE if overwrite else REPLACE_SAME
        _call(_c.salvo_run, self._study, byref(options), byref(results))
        try:
            size, points = _c.salvo_results_instance_count(results), _c.salvo_results_point_count(results)
            columns, variables, axes = (_fields(_c.salvo_results_field, results, kind) for kind in range(3))
            for i, field in enumerate(columns):
                field["values"] = _filled(size, _c.salvo_results_read, results, i, c_int64(0), c_int64(size))
            for i, field in enumerate(variables):
                field["values"] = _filled(
                    points * (size if i else 1), _c.salvo_results_read_variable, results, i
                )
            if report:
                _call(_c.salvo_results_report, results, byref(page))
            return {
                "size": size,
                "columns": columns,
                "variables": variables,
                "axes": axes,
                "summary": _c.salvo_results_summary(results).decode(),
                "report": (page.value or b"").decode(),
                "warnings": _texts(_c.salvo_study_warning, self._study)
                + _texts(_c.salvo_results_warning, results),
            }
        finally:
            _c.salvo_results_close(results)

    def compile(self, choices: tuple[str, str, int], names: list[str]) -> dict[str, Any]:
        options, handle = self._options(*choices), self._evaluator
        _call(_c.salvo_evaluator_open, self._study, _strings(names), byref(options), byref(handle))
        columns, variables = (
            _fields(_c.salvo_evaluator_field, handle, kind) for kind in (COLUMNS, VARIABLES)
        )
        points, cases = _c.salvo_evaluator_point_count(handle), _c.salvo_evaluator_case_count(handle)
        self._lines = (len(columns) + len(variables) * points) * cases
        warnings = _texts(_c.salvo_study_warning, self._study)
        return {
            "columns": columns,
            "variables": variables,
            "points": points,
            "cases": cases,
            "warnings": warnings,
        }

    def evaluate(self, rows: int, values: bytes) -> tuple[bytearray, list[str]]:
        block = _filled(self._lines * rows, _c.salvo_evaluate, self._evaluator, c_int64(rows), values)
        return block, _texts(_c.salvo_evaluator_message, self._evaluator)

    def differentiate(self, rows: int, values: bytes, steps: bytes | None) -> tuple[bytearray, list[str]]:
        size = self._lines * len(values) // 8
        block = _filled(size, _c.salvo_evaluate_jacobian, self._evaluator, c_int64(rows), values, steps)
        return block, _texts(_c.salvo_evaluator_message, self._evaluator)


def _serve() -> None:
    """Answers (method, arguments) with (kind, value). Progress is answered in turn, by whether to cancel."""

    def exchange(kind: str, value: object) -> Any:
        try:
            pickle.dump((kind, value), sys.stdout.buffer)
            sys.stdout.buffer.flush()
            return pickle.load(sys.stdin.buffer)
        except (EOFError, BrokenPipeError):
            return None

    session = Session()
    session.watcher = lambda finished, total: exchange("progress", (finished, total)) is not False
    request = pickle.load(sys.stdin.buffer)
    try:
        while request:
            try:
                reply = "return", getattr(session, request[0])(*request[1])
            except Failure as failure:
                reply = "failure", failure.args
            request = exchange(*reply)
    finally:
        session.close()


if __name__ == "__main__":
    _serve()
