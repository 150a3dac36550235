"""Salvo's C API, as far as the benchmarks need it."""

import ctypes
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from workloads import POINTS, ROOT, Array

BUILD = ROOT / "build"
ERROR_SIZE = 1 << 16  # more than a salvo_error, whose message follows its status

api = ctypes.CDLL(str(BUILD / "libsalvo.so"))
api.salvo_results_summary_json.restype = ctypes.c_char_p


class InstancesFailedError(RuntimeError):
    pass


class Options(ctypes.Structure):
    _fields_ = (
        ("size", ctypes.c_size_t),
        ("device", ctypes.c_char_p),
        ("engine", ctypes.c_char_p),
        ("directory", ctypes.c_char_p),
        ("existing", ctypes.c_int),
        ("threads", ctypes.c_int),
        ("replay", ctypes.c_int),
        ("instance", ctypes.c_int64),
        ("progress", ctypes.c_void_p),
        ("user", ctypes.c_void_p),
    )


@dataclass(frozen=True)
class Run:
    results: ctypes.c_void_p
    seconds: float  # of the whole of salvo_run
    processor_seconds: float
    summary: dict[str, Any]

    def states(self, count: int) -> Array:
        """The recorded variables, as [instance][point][variable]."""
        values = np.empty((self.summary["instances"], count, POINTS))
        for row, variable in np.ndindex(*values.shape[:2]):
            place = ctypes.c_void_p(values[row, variable].ctypes.data)
            call("salvo_results_read_trajectory", self.results, ctypes.c_int64(row), 1 + variable, place)
        return values.transpose(0, 2, 1)


def call(name: str, *arguments: object) -> None:
    error = ctypes.create_string_buffer(ERROR_SIZE)
    if getattr(api, name)(*arguments, error):
        raise RuntimeError(ctypes.string_at(ctypes.addressof(error) + ctypes.sizeof(ctypes.c_int)).decode())


@contextmanager
def run(study: dict[str, Any], threads: int = 1, directory: Path | None = None) -> Iterator[Run]:
    """Runs a study on the CPU. Without a directory its results stay in memory."""
    handle, results = ctypes.c_void_p(), ctypes.c_void_p()
    text = json.dumps(study, default=str).encode()
    options = Options(
        ctypes.sizeof(Options), b"cpu", None, os.fsencode(directory) if directory else None, 0, threads
    )
    call("salvo_study_parse", b"bench.yaml", text, None, ctypes.byref(handle))
    try:
        began, used = time.perf_counter(), time.process_time()
        call("salvo_run", handle, ctypes.byref(options), ctypes.byref(results))
        seconds, used = time.perf_counter() - began, time.process_time() - used
        summary = json.loads(api.salvo_results_summary_json(results))
        if summary["status"] != {"ok": summary["instances"]}:
            raise InstancesFailedError(f"instances failed: {summary['status']}")
        yield Run(results, seconds, used, summary)
    finally:
        api.salvo_results_close(results)
        api.salvo_study_close(handle)


def figure(study: dict[str, Any], key: str, threads: int = 1) -> float:
    """A number of the run's summary.json."""
    with run(study, threads) as done:
        return float(done.summary[key])


def write_table(path: Path, names: list[str], rows: Array) -> Path:
    np.savetxt(path, rows, fmt="%.17g", delimiter=",", header=",".join(names), comments="")
    return path
