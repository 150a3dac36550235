"""Salvo and a Jacobi master in FMPy, on the same two FMUs from OpenModelica. tools/bench starts this."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import fmpy.fmi2
import library
import numpy as np
from table import in_turn, on_cores, print_row
from workloads import POINTS, ROOT, TWO_MASSES, Array

STEP = 1e-3
STEPS = round(TWO_MASSES.stop / STEP)
RECORD = {"variables": ["left.x"], "interval": TWO_MASSES.stop / (POINTS - 1)}


@contextmanager
def silenced() -> Iterator[None]:
    """The FMUs print from C."""
    sys.stdout.flush()
    kept = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


class Jacobi:
    """The least that a master can do in a step: no checks, and no recording but one list."""

    def __init__(self, folder: Path, scratch: Path) -> None:
        self.left, self.force, self.motion = self.load(folder / "Left.fmu", scratch, ["f"], ["x", "v"])
        self.right, self.received, self.sent = self.load(folder / "Right.fmu", scratch, ["xl", "vl"], ["f"])
        self.x: list[float] = []

    @staticmethod
    def load(
        path: Path, scratch: Path, inputs: list[str], outputs: list[str]
    ) -> tuple[Any, list[int], list[int]]:
        description = fmpy.read_model_description(str(path))
        references = {variable.name: variable.valueReference for variable in description.modelVariables}
        fmu = fmpy.fmi2.FMU2Slave(
            guid=description.guid,
            unzipDirectory=fmpy.extract(str(path), str(scratch / path.stem)),
            modelIdentifier=description.coSimulation.modelIdentifier,
        )
        return fmu, [references[name] for name in inputs], [references[name] for name in outputs]

    def rate(self) -> float:
        """Of the stepping alone."""
        left, right = self.left, self.right
        with silenced():
            for fmu in (left, right):
                fmu.instantiate()
                fmu.setupExperiment(startTime=0)
                fmu.enterInitializationMode()
                fmu.exitInitializationMode()
            self.x = []
            began = time.perf_counter()
            for n in range(STEPS):
                motion = left.getReal(self.motion)
                right.setReal(self.received, motion)
                left.setReal(self.force, right.getReal(self.sent))
                left.doStep(n * STEP, STEP)
                right.doStep(n * STEP, STEP)
                self.x.append(motion[0])
            seconds = time.perf_counter() - began
            self.x.append(left.getReal(self.motion)[0])
            for fmu in (left, right):
                fmu.terminate()
                fmu.fmi2FreeInstance(fmu.component)
        return STEPS / seconds


def trajectory(study: dict[str, Any]) -> Array:
    with library.run(study | {"record": RECORD}) as run:
        return run.states(1)[0, :, 0]


def against_fmpy(scratch: Path) -> None:
    folder = Path(subprocess.check_output([ROOT / "tools" / "export-fmus"], text=True).strip())
    study = {
        "subsystems": {"left": folder / "Left.fmu", "right": folder / "Right.fmu"},
        "connections": {"left.f": "right.f", "right.xl": "left.x", "right.vl": "left.v"},
        "stop_time": TWO_MASSES.stop,
        "step": STEP,
    }
    sweep = study | {"parameters": {"left.m": {"from": 4, "to": 6, "count": 64}}}
    jacobi = Jacobi(folder, scratch)
    ours, theirs = in_turn(
        lambda: library.figure(sweep, "macro_steps_per_second"),
        lambda: float(np.mean([jacobi.rate() for _ in range(10)])),
    )
    print_row("`two_masses` from FMUs, step 0.001", "macro-steps/s", max(ours), "FMPy, Jacobi", max(theirs))

    truth = trajectory(
        {"model": TWO_MASSES.model, "method": "monolithic", "solver": {"rtol": 1e-13, "atol": 1e-15}}
    )
    found = trajectory(study), np.array(jacobi.x[:: STEPS // (POINTS - 1)])
    error, their_error = (float(np.sqrt(np.mean((x - truth) ** 2)) / np.ptp(truth)) for x in found)
    print_row("The same", "1 / error", 1 / error, "FMPy, Jacobi", 1 / their_error)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, on_cores(1):
        against_fmpy(Path(temporary))
