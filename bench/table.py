"""How figures are taken and printed."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager

REPEATS = 5
HEADER = "| Work | Unit | Salvo | Against | Its figure | Ratio |\n" + "| --- " * 6 + "|"


def compiler() -> list[str]:
    """For the peers in C, with any options that narrow Salvo's kernels."""
    return ["cc", "-O3", "-march=native", *os.environ.get("SALVO_CFLAGS", "").split()]


def in_turn(*measures: Callable[[], float], repeats: int = REPEATS) -> list[list[float]]:
    """Each measure's figures. They take turns, so that a slow spell of the machine falls on all of them."""
    rounds = [[measure() for measure in measures] for _ in range(repeats)]
    return [list(figures) for figures in zip(*rounds, strict=True)]


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Confines this thread, and the threads and programs that it starts."""
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[-count:])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def number(value: float) -> str:
    rounded = float(f"{value:.3g}")
    if 1e-3 <= rounded < 1e6:
        return f"{rounded:,g}"
    mantissa, exponent = f"{rounded:.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}"


def print_row(work: str, unit: str, ours: float, against: str = "", theirs: float | None = None) -> None:
    compared = ["", ""] if theirs is None else [number(theirs), number(ours / theirs)]
    print("| " + " | ".join([work, unit, number(ours), against, *compared]) + " |", flush=True)
