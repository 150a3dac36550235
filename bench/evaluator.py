"""Measures the Python package, which must be installed with SciPy. Usage: python bench/evaluator.py"""

import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

import salvo

MODEL = Path(__file__).parents[1] / "studies/two_masses/two_masses.mo"
NAMES = ["left.m", "left.c", "left.d"]
TRUTH, GUESS = np.array([5.0, 1e4, 10.0]), np.array([5.5, 1.2e4, 20.0])
TIMES = np.linspace(0, 0.5, 101)


def timed(work: Callable[[], object], repeats: int) -> list[float]:
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return seconds


def call_cost() -> None:
    model = salvo.Evaluator({"model": MODEL, "stop_time": 1e-3, "step": 1e-3}, NAMES, device="cpu")
    seconds = timed(lambda: model(TRUTH[None]), 5000)
    print(f"one row, one step: {1e6 * np.median(seconds):.0f} µs, at best {1e6 * min(seconds):.0f} µs")


def rate() -> None:
    study = {"model": MODEL, "metrics": {"peak": "max(abs(right.f))", "swing": "rms(left.x)"}}
    rows = TRUTH * np.random.default_rng(0).uniform(0.9, 1.1, (100_000, 3))
    model = salvo.Evaluator(study, NAMES, device="cpu")
    own, engine = [], []
    for _ in range(7):
        own += timed(lambda: model(rows), 1)
        with tempfile.TemporaryDirectory() as folder:
            salvo.run(
                study | {"table": dict(zip(NAMES, rows.T, strict=True))}, directory=folder, device="cpu"
            )
            engine.append(json.loads(Path(folder, "summary.json").read_text())["engine_seconds"])
    print(f"100,000 rows: {min(own):.3f} s; the engine: {min(engine):.3f} s: {min(engine) / min(own):.0%}")


def by_scipy(row: Any, tolerance: float) -> Any:
    m, c, d = row

    def slopes(t: float, y: Any) -> list[float]:
        x, v, right_x, right_v = y
        f = 1e4 * (right_x - x) + 10 * (right_v - v)
        return [v, (f - c * x - d * v) / m, right_v, (-f - 1e5 * right_x - 40 * right_v) / 80]

    return solve_ivp(slopes, (0, 0.5), [-1, 0, -3, 0], "DOP853", TIMES, rtol=tolerance, atol=tolerance).y[0]


def fit() -> None:
    study = {
        "model": MODEL,
        "stop_time": 0.5,
        "step": 1e-3,
        "record": {"variables": "left.x", "interval": 5e-3},
    }
    model = salvo.Evaluator(study, NAMES, device="cpu")
    exact = by_scipy(TRUTH, 1e-13)
    measured = exact + np.random.default_rng(1).normal(0, 0.01, exact.shape)
    error = np.abs(model(TRUTH)["left.x"] - exact).max()
    tolerance = next(t for t in np.logspace(-5, -12, 29) if np.abs(by_scipy(TRUTH, t) - exact).max() <= error)
    print(f"the trace is off by {error:.1e}, as is DOP853's at a tolerance of {tolerance:.1e}")
    fits: dict[str, Callable[[], Any]] = {
        "Salvo": lambda: least_squares(
            lambda row: model(row)["left.x"] - measured,
            GUESS,
            lambda row: model.jacobian(row)["left.x"],
            x_scale=GUESS,
            method="lm",
        ),
        "solve_ivp, central differences": lambda: least_squares(
            lambda row: by_scipy(row, tolerance) - measured,
            GUESS,
            "3-point",
            x_scale=GUESS,
            method="lm",
            diff_step=1e-4,
        ),
        "solve_ivp, forward differences": lambda: least_squares(
            lambda row: by_scipy(row, tolerance) - measured, GUESS, x_scale=GUESS, method="lm"
        ),
    }
    for name, work in fits.items():
        print(f"the fit by {name}: {1e3 * min(timed(work, 25)):.1f} ms, to {work().x}")


call_cost()
rate()
fit()
