"""Instances a second on models with events, at equal error: Salvo beside OpenModelica and heyoka."""

import csv
import json
import os
import re
import subprocess
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import library
import numpy as np
from ensembles import SAMPLE, Contest, enough
from table import in_turn, number, print_row
from workloads import BOUNCING_BALL, BUMP_STOP, HYBRID, POINTS, ROOT, Array, Workload, error_of

ERROR = 1e-4
NOT_GIVEN = np.inf
TOLERANCES = [10 ** (-halves / 2) for halves in range(6, 21)]
Peer = Callable[[Array], tuple[Array, float]]
"""From [instance][parameter] to [instance][point][state], and the seconds that count."""


def our_rate(study: dict[str, Any]) -> float:
    """By the clock on the wall, as OpenModelica reports its own time."""
    with library.run(study) as run:
        return float(run.summary["instances"]) / run.seconds


def median_error(states: Array, reference: Array) -> float:
    """A relay or an encoder can turn any error into a large one, so the worst instance says little."""
    states = np.where(states == NOT_GIVEN, reference, states)
    return float(
        np.median([error_of(own[None], true[None]) for own, true in zip(states, reference, strict=True)])
    )


class OpenModelica:
    """The executable that omc builds, with its default solver."""

    def __init__(self, workload: Workload, scratch: Path) -> None:
        self.workload, self.folder = workload, scratch / workload.name
        self.name = "model"
        self.folder.mkdir()
        if "class" in workload.source:
            places = [Path(place) for place in os.environ["MODELICAPATH"].split(":")]
            files = [
                file for place in places for kind in ("*.mo", "*/package.mo") for file in place.glob(kind)
            ]
            name, self.has_delay = workload.name, False
        else:
            files, text = [workload.model], workload.model.read_text()
            name, self.has_delay = re.findall(r"^model (\w+)", text, re.MULTILINE)[-1], "delay(" in text
        (self.folder / "build.mos").write_text(
            'setModelicaPath(".");'
            + "".join(f"loadFile({json.dumps(str(file.resolve()))}, uses=false);" for file in files)
            + f'buildModel({name}, stopTime={workload.stop}, outputFormat="csv", cflags="-O2",'
            + ' fileNamePrefix="model",'
            + f' variableFilter="{"|".join(workload.states)}");'
        )
        prefix = subprocess.check_output([ROOT / "tools" / "conda", "openmodelica"], text=True).strip()
        command = ["micromamba", "run", "--prefix", prefix, "omc", "build.mos"]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)

    def run_one(self, tolerance: float, outputs: int, values: Array) -> tuple[Array, float]:
        workload = self.workload
        overrides = ",".join(
            f"{name}={value}" for name, value in zip(workload.parameters, values, strict=True)
        )
        spacing = workload.stop / (POINTS - 1)
        flags = [f"-override={overrides}", f"-tolerance={tolerance}", f"-stepSize={spacing / outputs}"]
        command = [f"./{self.name}", *flags, "-lv=LOG_STATS"]
        log = subprocess.run(command, cwd=self.folder, check=False, capture_output=True, text=True).stdout
        timers = re.findall(r"([\d.e-]+)s +\[.*\] (?:steps|solver|event-handling|simulation)", log)
        with (self.folder / f"{self.name}_res.csv").open() as file:
            rows = np.array(
                [[row[v] for v in ["time", *workload.states]] for row in csv.DictReader(file)], float
            )
        times = spacing * np.arange(POINTS)
        points = np.array([np.interp(times, rows[:, 0], column) for column in rows.T[1:]]).T
        if len(rows) >= POINTS:  # it drops a row that is next to an event
            points[np.abs(times[:, None] - rows[:, 0]).min(axis=1) > 1e-6 * spacing] = NOT_GIVEN
        return points, sum(map(float, timers))

    def solve(self, tolerance: float, outputs: int, parameters: Array) -> tuple[Array, float]:
        states, seconds = zip(*(self.run_one(tolerance, outputs, row) for row in parameters), strict=True)
        return np.array(states), sum(seconds)

    def peers(self) -> Iterable[Peer]:
        """It interpolates delay() between its output points, so it may need more of them."""
        for outputs in (1, 2, 4, 8, 16, 32) if self.has_delay else (1,):
            for tolerance in TOLERANCES[: 9 if outputs > 1 else None]:
                yield partial(self.solve, tolerance, outputs)


def heyoka_ball(hy: Any) -> tuple[list[Any], list[float], Any]:
    """The last parameter is 1 while the ball flies."""
    z, v, floor_z, floor_v = hy.make_vars("z", "v", "floor_z", "floor_v")
    _, g, stiffness, damping, flying = (hy.par[k] for k in range(5))
    floor_a = -stiffness * floor_z * (1 + 10 * floor_z**2) - damping * floor_v

    def bounce(integrator: Any, _sign: int, lane: int) -> bool:
        x, p = integrator.state[:, lane], integrator.pars[:, lane]
        rebound = p[0] * (x[3] - x[1])
        p[4] = rebound > 0.02
        x[1] = x[3] + p[4] * rebound
        return True

    gap = flying * (z - floor_z) + 1 - flying
    event = hy.t_event_batch(gap, callback=bounce, direction=hy.event_direction.negative)
    system = [(z, v), (v, (1 - flying) * floor_a - flying * g), (floor_z, floor_v), (floor_v, floor_a)]
    return system, [1, 0, 0.1, 0], event


def heyoka_stop(hy: Any) -> tuple[list[Any], list[float], Any]:
    """The last parameter is 1 while the stop is free."""
    xl, vl, xr, vr = hy.make_vars("xl", "vl", "xr", "vr")
    depth = xr - xl + hy.par[1]
    force = 100 * (xr - xl) + (1 - hy.par[2]) * hy.par[0] * depth

    def touch(integrator: Any, sign: int, lane: int) -> bool:
        integrator.pars[2, lane] = sign > 0
        return True

    system = [(xl, vl), (vl, force - 50 * xl), (xr, vr), (vr, -0.5 * force - vr)]
    return system, [0, 2, 0, 0], hy.t_event_batch(depth, callback=touch)


def heyoka_peers(workload: Workload, batch: int = 16) -> Iterable[Peer]:
    import heyoka as hy

    system, start, event = (heyoka_ball if workload is BOUNCING_BALL else heyoka_stop)(hy)
    first = np.repeat(np.array(start, dtype=float)[:, None], batch, axis=1)
    grid = np.repeat(np.linspace(0, workload.stop, POINTS)[:, None], batch, axis=1)

    def solve(integrator: Any, parameters: Array) -> tuple[Array, float]:
        states = np.empty((len(parameters) // batch, POINTS, len(start), batch))
        began = time.perf_counter()
        for index, own in enumerate(parameters.reshape(len(states), batch, -1)):
            integrator.set_time(0.0)
            integrator.reset_cooldowns()
            integrator.state[:] = first
            integrator.pars[:-1], integrator.pars[-1] = own.T, 1
            states[index] = integrator.propagate_grid(grid)[-1]
        seconds = time.perf_counter() - began
        return np.moveaxis(states, 3, 1).reshape(len(parameters), POINTS, -1), seconds

    for tolerance in TOLERANCES:
        integrator = hy.taylor_adaptive_batch(system, first, tol=tolerance, fast_math=True, t_events=[event])
        yield partial(solve, integrator)


def compare(workload: Workload, name: str, peers: Iterable[Peer], instances: int, scratch: Path) -> float:
    """Returns the ratio. The reference is Salvo's `monolithic`, which the tests hold to OpenModelica."""
    sample = workload.draw(SAMPLE)
    contest = Contest(workload, ERROR, sample, sample, scratch)

    def states(steps: int, **settings: object) -> Array:
        with library.run(contest.study(steps, sample) | settings) as run:
            return run.states(len(workload.states))

    def study(count: int) -> dict[str, Any]:
        return contest.study(steps, workload.draw(count)) | {"solver": solver}

    def rate(peer: Peer) -> float:
        return instances / peer(workload.draw(instances))[1]

    reference = states(64, method="monolithic", solver={"rtol": 1e-11, "atol": 1e-13})
    steps = next(steps for steps in range(1, 64) if median_error(states(steps), reference) <= ERROR)
    solvers = ({"rtol": tolerance, "atol": tolerance / 100} for tolerance in TOLERANCES)
    solver = next(each for each in solvers if median_error(states(steps, solver=each), reference) <= ERROR)
    few = min(instances, SAMPLE)
    peer = next(peer for peer in peers if median_error(peer(sample[:few])[0], reference[:few]) <= ERROR)
    count = enough(our_rate(study(16 * SAMPLE)))
    ours, theirs = in_turn(partial(our_rate, study(count)), partial(rate, peer))
    work = f"`{workload.name.rpartition('.')[2]}`, error {number(ERROR)}, {steps * (POINTS - 1):,} steps"
    print_row(work, "instances/s", max(ours), name, max(theirs))
    return max(ours) / max(theirs)


def against_peers(with_heyoka: bool, scratch: Path) -> None:
    for workload in HYBRID:
        compare(workload, "OpenModelica", OpenModelica(workload, scratch).peers(), 9, scratch)
    for workload in (BOUNCING_BALL, BUMP_STOP) if with_heyoka else ():
        compare(workload, "heyoka, batch of 16", heyoka_peers(workload), 1024, scratch)
