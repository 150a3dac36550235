"""Salvo against code tuned by hand, and against itself: threads, writing, uneven sweeps and compiling."""

import os
import resource
import shutil
import subprocess
from functools import partial
from pathlib import Path
from typing import Any

import library
import numpy as np
from table import compiler, in_turn, on_cores, print_row
from workloads import HEAT_RODS, LOTKA_VOLTERRA, QUARTER_CAR, ROOT, SERVO, SPREAD, TWO_MASSES, Workload

Study = dict[str, Any]


def sampled(workload: Workload, count: int, **settings: object) -> Study:
    low, high = SPREAD
    parameters = {
        name: {"uniform": {"min": low * value, "max": high * value}}
        for name, value in workload.parameters.items()
    }
    return {"model": workload.model, "parameters": parameters, "samples": {"count": count}, **settings}


def swept(workload: Workload, count: int, **settings: object) -> Study:
    name, value = next(iter(workload.parameters.items()))
    return {
        "model": workload.model,
        "parameters": {name: {"from": value, "to": 1.5 * value, "count": count}},
        **settings,
    }


def compile_hand_tuned(source: Path, scratch: Path) -> Path:
    """At Salvo's vector width."""
    macros = subprocess.check_output([*compiler(), "-dM", "-E", "-"], input="", text=True)
    lanes = 8 if "__AVX512F__" in macros else 4 if "__AVX2__" in macros else 2
    subprocess.run(
        [*compiler(), f"-DLANES={lanes}", source, "-lm", "-o", scratch / "hand_tuned"],
        check=True,
    )
    return scratch / "hand_tuned"


def first_number(*command: object) -> float:
    return float(subprocess.check_output([str(word) for word in command]).split()[0])


def steps_a_second(study: Study) -> float:
    with library.run(study) as run:
        return float(run.summary["macro_steps"]) / run.processor_seconds


def stepping(hand_tuned: Path | None) -> None:
    for workload, step, count, is_tuned in (
        (TWO_MASSES, 0.001, 100000, True),
        (LOTKA_VOLTERRA, 0.01, 20000, True),
        (QUARTER_CAR, 0.005, 10000, False),
        (SERVO, 0.005, 50000, False),
        (HEAT_RODS, 0.05, 512, False),
    ):
        work = f"`{workload.name}`, step {step}"
        ours = partial(steps_a_second, swept(workload, count, step=step, audit=0))
        if hand_tuned and is_tuned:
            rates, limits = in_turn(ours, partial(first_number, hand_tuned, workload.name, count, step))
            print_row(work, "macro-steps/s", max(rates), "tuned by hand", max(limits))
        else:
            print_row(work, "macro-steps/s", max(in_turn(ours)[0]))


def threads() -> None:
    def rate(count: int) -> float:
        with on_cores(count):
            return library.figure(swept(LOTKA_VOLTERRA, 100000), "macro_steps_per_second", count)

    if len(os.sched_getaffinity(0)) > 1:
        two, one = in_turn(partial(rate, 2), partial(rate, 1))
        print_row("`lotka_volterra`, two threads", "macro-steps/s", max(two), "one thread", max(one))


def writing(scratch: Path) -> None:
    """The engine's own time is taken from a run in memory, where no writing competes with it."""
    million, cores = 1000000, len(os.sched_getaffinity(0))

    def written(study: Study, attribute: str) -> float:
        shutil.rmtree(scratch / "results", ignore_errors=True)
        with library.run(study, cores, scratch / "results") as run:
            return float(getattr(run, attribute))

    for steps in (200, 50):
        study = sampled(LOTKA_VOLTERRA, million, stop_time=steps * 0.01)
        whole, engine = in_turn(
            partial(written, study, "seconds"),
            partial(library.figure, study, "engine_seconds", cores),
            repeats=3,
        )
        work = f"A million instances of {steps} steps, with all files and statistics"
        print_row(work, "s", min(whole), "the engine alone", min(engine))
    (used,) = in_turn(
        partial(written, sampled(LOTKA_VOLTERRA, million, stop_time=0.01), "processor_seconds"), repeats=3
    )
    print_row(
        "The same of one step: the host's work for an instance",
        "µs of a core",
        min(used),
        "5 million a second on 16 cores",
        16 / 5,
    )


def uneven(scratch: Path) -> None:
    def table(name: str, rates: Any) -> Path:
        return library.write_table(scratch / f"{name}.csv", ["rate"], rates)

    model, shuffle = ROOT / "bench" / "uneven.mo", np.random.default_rng(1).permutation
    inner, outer, steps = (
        np.geomspace(1, 400, 4096),
        np.geomspace(0.5, 200, 4096),
        np.geomspace(1e-4, 1e-2, 4096),
    )
    sweeps: dict[str, list[Study]] = {
        "inner steps": [
            {"model": model, "table": table(f"inner{i}", rates)}
            for i, rates in enumerate((shuffle(inner), inner))
        ],
        "adaptive steps": [
            {"model": model, "step_tolerance": 1e-5, "table": table(f"outer{i}", rates)}
            for i, rates in enumerate((shuffle(outer), outer))
        ],
        "fixed steps": [
            {"model": TWO_MASSES.model, "step": list(each / 10)} for each in (shuffle(steps), steps)
        ],
    }
    for cause, studies in sweeps.items():
        shuffled, ordered = in_turn(
            *(partial(library.figure, study, "engine_seconds") for study in studies), repeats=3
        )
        print_row(
            f"Costs 100 times apart by their {cause}, shuffled",
            "s",
            min(shuffled),
            "sorted",
            min(ordered),
        )


def command_seconds(model: Path, scratch: Path, *options: str) -> float:
    """The processor time of `salvo run`, its compiler's included."""
    command = [library.BUILD / "salvo", "run", model, "--device", "cpu", "-o", scratch / "run", "--overwrite"]
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([*map(str, command), *options], check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def compiling(scratch: Path) -> None:
    edited = scratch / "edited.mo"
    seconds = partial(command_seconds, edited, scratch)
    edited.write_text(QUARTER_CAR.model.read_text().replace("dn*rate^3", "dn*rate^3 + rate^5"))
    print_row("`salvo run quarter_car.mo` after an edit to an equation", "s", seconds())
    print_row(
        "The same after a change of values", "s", seconds("--set", "body.m=450", "--set", "accuracy=2e-4")
    )


def growth(scratch: Path) -> None:
    def seconds(model: str, size: int) -> float:
        return command_seconds(ROOT / "bench" / "large" / f"{model}.mo", scratch, "--set", f"n={size}")

    for model, size in (("long_subsystem", 200), ("two_way_chain", 200), ("tridiagonal", 100)):
        small, large = partial(seconds, model, size), partial(seconds, model, 10 * size)
        work = f"`{model}`, n = {10 * size:,}"
        print_row(f"{work}, with an empty cache", "s", large(), f"n = {size}", small())
        larges, smalls = in_turn(large, small, repeats=3)
        print_row("The same, compiled already", "s", min(larges), f"n = {size}", min(smalls))
