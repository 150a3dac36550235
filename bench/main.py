"""Prints the table of docs/performance.md. tools/bench starts this."""

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path

import ensembles
import events
import peers
import speeds
from table import HEADER, on_cores
from workloads import HEAT_RODS, LOTKA_VOLTERRA, QUARTER_CAR, ROOT, SERVO, TWO_MASSES

import examples

PARTS = ("stepping", "peers", "events", "examples", "threads", "writing", "uneven", "compiling", "growth")


def against_peers(with_heyoka: bool, scratch: Path) -> None:
    sundials = peers.Sundials(scratch)
    compare = partial(ensembles.compare, sundials=sundials, scratch=scratch)
    for workload, within_reach in ((TWO_MASSES, 0.1), (LOTKA_VOLTERRA, 0.01)):
        if with_heyoka:
            compare(workload, 1e-6, peers.heyoka, tuning=workload is LOTKA_VOLTERRA)
        compare(workload, 1e-6, sundials.monolithic)
        compare(workload, within_reach, sundials.jacobi)
    for workload in (QUARTER_CAR, SERVO, HEAT_RODS):
        compare(workload, 1e-5, sundials.monolithic, tuning=workload is not SERVO)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench", description="Times Salvo beside its peers.")
    parser.add_argument("--heyoka", action="store_true", help="add heyoka, from conda-forge")
    parser.add_argument(
        "--fmpy", action="store_true", help="add FMPy and Salvo on the same FMUs, from conda-forge"
    )
    parser.add_argument(
        "--hand-tuned",
        type=Path,
        default=ROOT.parent / "shared" / "baselines" / "hand_tuned.c",
        metavar="FILE",
        help="MISSILES in C for the paper's two models, which takes MODEL INSTANCES STEP and prints its rate",
    )
    parser.add_argument("--only", choices=PARTS, nargs="*", default=PARTS, help="take only these rows")
    parser.add_argument("--avx2", action="store_true", help="keep Salvo and the peers in C to 4 lanes")
    arguments = parser.parse_args()
    if arguments.avx2:
        os.environ["SALVO_CFLAGS"] = "-mno-avx512f"

    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        os.environ["SALVO_CACHE"] = str(scratch / "cache")
        print(HEADER)
        with on_cores(1):
            if "stepping" in arguments.only:
                present = arguments.hand_tuned.exists()
                speeds.stepping(speeds.compile_hand_tuned(arguments.hand_tuned, scratch) if present else None)
            if "peers" in arguments.only:
                against_peers(arguments.heyoka, scratch)
            if "events" in arguments.only:
                events.against_peers(arguments.heyoka, scratch)
            if "examples" in arguments.only and "MODELICAPATH" in os.environ:
                examples.against_openmodelica(scratch)
            if "uneven" in arguments.only:
                speeds.uneven(scratch)
        if "threads" in arguments.only:
            speeds.threads()
        if "writing" in arguments.only:
            speeds.writing(scratch)
        if "compiling" in arguments.only:
            speeds.compiling(scratch)
        if "growth" in arguments.only:
            speeds.growth(scratch)


if __name__ == "__main__":
    main()
