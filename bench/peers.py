"""The other solvers. Each is a family of settings, from the fastest to the most accurate."""

import ctypes
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from table import compiler
from workloads import LOTKA_VOLTERRA, POINTS, ROOT, Array, Solve, Workload

TOLERANCES = [10 ** (-quarters / 4) for quarters in range(10, 45)]
STEPS_BETWEEN_POINTS = [*range(1, 20), *range(20, 50, 2), *range(50, 201, 10)]
BDF, ADAMS = -1, 0
METHODS = {"CVODE BDF": BDF, "CVODE Adams": ADAMS} | {
    f"ERKStep of order {order}": order for order in (4, 5, 6, 8)
}


@dataclass(frozen=True)
class Setting:
    name: str
    solve: Solve
    batch: int = 1


Family = Iterator[Setting]


class Ensemble(ctypes.Structure):
    _fields_ = (
        ("model", ctypes.c_char_p),
        ("instances", ctypes.c_long),
        ("points", ctypes.c_long),
        ("stop", ctypes.c_double),
        ("parameters", ctypes.c_void_p),
        ("states", ctypes.c_void_p),
    )


class Sundials:
    """The loops of bench/sundials, compiled against the SUNDIALS that lies beside this Python."""

    def __init__(self, scratch: Path) -> None:
        library, prefix = scratch / "solvers.so", sys.prefix
        sources = sorted((ROOT / "bench" / "sundials").glob("*.c"))
        paths = [f"-I{prefix}/include", f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib"]
        libraries = ["-lsundials_arkode", "-lsundials_cvode", "-lsundials_core", "-lm"]
        subprocess.run(
            [*compiler(), "-shared", "-fPIC", *sources, *paths, *libraries, "-o", library],
            check=True,
        )
        self.library = ctypes.CDLL(str(library))

    def solve(
        self, function: str, workload: Workload, choice: int, rtol: float, atol: float, parameters: Array
    ) -> Array:
        states = np.empty((len(parameters), POINTS, len(workload.states)))
        ensemble = Ensemble(
            workload.name.encode(),
            len(parameters),
            POINTS,
            workload.stop,
            parameters.ctypes.data,
            states.ctypes.data,
        )
        entry = self.library[function]
        entry.restype = ctypes.c_bool
        if not entry(
            ctypes.byref(ensemble), ctypes.c_long(choice), ctypes.c_double(rtol), ctypes.c_double(atol)
        ):
            states.fill(np.nan)
        return states

    def reference(self, workload: Workload, parameters: Array) -> Array:
        return self.solve("solve_monolithic", workload, BDF, 1e-12, 1e-13, parameters)

    def monolithic(self, workload: Workload) -> list[Family]:
        def family(name: str, absolute: float) -> Family:
            for rtol in TOLERANCES:
                yield Setting(
                    f"SUNDIALS monolithic, {name}",
                    partial(self.solve, "solve_monolithic", workload, METHODS[name], rtol, absolute * rtol),
                )

        return [family(name, absolute) for name in METHODS for absolute in (1, 1e-2)]

    def jacobi(self, workload: Workload) -> list[Family]:
        def family(rtol: float) -> Family:
            for steps in STEPS_BETWEEN_POINTS:
                yield Setting(
                    f"SUNDIALS Jacobi master, {steps * (POINTS - 1):,} steps",
                    partial(self.solve, "solve_jacobi", workload, steps, rtol, rtol),
                )

        return [family(rtol) for rtol in (1e-4, 1e-5)]


def heyoka_system(hy: Any, workload: Workload) -> tuple[list[tuple[Any, Any]], list[float]]:
    """Its equations and its start."""
    p = hy.par
    if workload is LOTKA_VOLTERRA:
        prey, predator = hy.make_vars("prey", "predator")
        return [(prey, prey * (p[0] - p[1] * predator)), (predator, predator * (p[3] * prey - p[2]))], [1, 1]
    xl, vl, xr, vr = hy.make_vars("xl", "vl", "xr", "vr")
    force = p[6] * (xr - xl) + p[7] * (vr - vl)
    left, right = (force - p[1] * xl - p[2] * vl) / p[0], -(force + p[4] * xr + p[5] * vr) / p[3]
    return [(xl, vl), (vl, left), (xr, vr), (vr, right)], [-1, 0, -3, 0]


def heyoka(workload: Workload) -> list[Family]:
    import heyoka as hy

    system, start = heyoka_system(hy, workload)

    def solver(batch: int, tolerance: float) -> Callable[[Array], Array]:
        first = np.repeat(np.array(start, dtype=float)[:, None], batch, axis=1)
        grid = np.repeat(np.linspace(0, workload.stop, POINTS)[:, None], batch, axis=1)
        integrator = hy.taylor_adaptive_batch(system, first, tol=tolerance, fast_math=True)

        def solve(parameters: Array) -> Array:
            states = np.empty((len(parameters) // batch, POINTS, len(start), batch))
            for index, own in enumerate(parameters.reshape(len(states), batch, -1)):
                integrator.set_time(0.0)
                integrator.state[:] = first
                integrator.pars[:] = own.T
                states[index] = integrator.propagate_grid(grid)[-1]
            return np.moveaxis(states, 3, 1)

        return solve

    def family(batch: int) -> Family:
        for tolerance in TOLERANCES[::2]:
            yield Setting(f"heyoka, batch of {batch}", solver(batch, tolerance), batch)

    return [family(batch) for batch in (8, 16, 32)]
