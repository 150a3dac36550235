"""Holds the GPU kernels to their counts, and prints the tables of docs/performance.md.

tools/gpu-counts starts this. What a macro-step costs is the difference between two runs of different length.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import gpu_trace as trace

ROOT = Path(__file__).resolve().parent.parent
SHARED_MEMORY = {75: 64 << 10, 90: 228 << 10}
"""Of a multiprocessor, by compute capability: a T4's and an H100's."""


@dataclass(frozen=True)
class Case:
    study: str
    stop: float
    """Of the shorter run; the other is twice as long."""
    warps: int
    accesses: float
    """The most of local memory in a step: about a fifth more than it takes."""
    stack: int = 16000
    settings: tuple[str, ...] = ()
    active: float = 0
    capability: int = 90
    step: float = 0
    """For a study that gives none."""

    @property
    def name(self) -> str:
        card = ", on a T4" if self.capability == 75 else ""
        kind = ", scattered" if self.active else ", adaptive" if "audit=1" in self.settings else ""
        return f"`{self.study}`{kind}{card}"


TWO = ("control_order=[2, 1]",)
"""A study of one instance would be recorded."""
SCATTERED = ("right.ks={uniform: {min: 1.6e5, max: 2.4e5}}", "samples.count=32", "step_tolerance=1e-5")
CASES = (
    Case("two_masses/sweep.yaml", 0.1, 8, 0, step=1e-3),
    Case("two_masses/sweep.yaml", 0.1, 8, 10, capability=75, step=1e-3),
    Case("two_masses/sweep.yaml", 0.5, 8, 0, settings=("audit=1", "max_step=2e-3")),
    Case("two_masses/convergence.yaml", 0.5, 8, 220),
    Case("lotka_volterra/lotka_volterra.mo", 1, 8, 0, settings=TWO, step=1e-2),
    Case("lotka_volterra/lotka_volterra.mo", 2, 8, 14, settings=(*TWO, "audit=1", "max_step=2e-2")),
    Case("lotka_volterra/convergence.yaml", 5, 8, 140),
    Case("paper/two_masses.yaml", 0.1, 8, 220),
    Case("paper/lotka_volterra.yaml", 0.1, 8, 140),
    Case("paper/orbit.yaml", 1, 8, 140),
    Case("rigid_link/cases.yaml", 0.5, 8, 0),
    Case("servo/gain.yaml", 0.05, 8, 60),
    Case("quarter_car/monte_carlo.yaml", 0.6, 8, 500),
    Case("hydraulic_lift/tuning.yaml", 0.2, 8, 380, step=5e-4),
    Case("motor_drive/tolerances.yaml", 0.02, 8, 500, step=1e-4),
    Case("heat_rods/diffusivity.yaml", 0.05, 8, 60000),
    Case("bump_stop/adaptive.yaml", 0.5, 8, 1300),
    Case("bump_stop/bump_stop.mo", 0.5, 12, 160, settings=SCATTERED, active=0.7),
    Case("bouncing_ball/bouncing_ball.mo", 1, 8, 70, settings=TWO, step=1e-2),
    Case("buck_converter/buck_converter.mo", 2e-4, 8, 80, settings=TWO, step=2.5e-6),
    Case("digital_drive/monte_carlo.yaml", 0.05, 8, 580, step=5e-4),
    Case("geared_drive/monte_carlo.yaml", 0.05, 8, 280, step=5e-4),
    Case("thermostat_house/thermostat_house.mo", 4000, 8, 160, settings=TWO, step=60),
)


@dataclass(frozen=True)
class Run:
    output: str
    statistics: str
    steps: float
    """Of all instances."""

    def count(self, word: str, keys: str) -> int:
        """The sum of some keys, on the lines of the emulator's statistics that begin with a word."""
        lines = [line for line in self.statistics.splitlines() if line.split()[1] == word]
        values = re.findall(rf" (?:{keys})=(\d+)", " ".join(lines))
        if not values:
            raise RuntimeError(f"the emulator did not count {keys}")
        return sum(map(int, values))


class Emulated:
    """Runs a study with a cache of its own, so that its kernels can be changed there."""

    def __init__(
        self, emulator: Path, folder: Path, study: str, options: list[str], capability: int = 90
    ) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(mode=0o700)
        self.folder = folder
        self.command = [str(emulator), str(ROOT / "build/salvo"), "run", str(ROOT / "studies" / study)]
        self.command += ["--device", "cuda", "-o", "results", "--overwrite", "--set", "audit=0", *options]
        switches = {"ABORT": 1, "PTXAS": 0, "SMS": 1, "CC": capability, "STATS": "statistics"}
        self.environment = {**os.environ, "SALVO_CACHE": str(folder)}
        self.environment |= {f"CUDA_ON_CPU_{name}": str(value) for name, value in switches.items()}

    def run(self, stop: float) -> Run:
        (self.folder / "statistics").unlink(missing_ok=True)
        command = [*self.command, "--set", f"stop_time={stop}"]
        done = subprocess.run(command, cwd=self.folder, env=self.environment, capture_output=True, text=True)
        if done.returncode not in (0, 3):  # a requirement may fail in so short a run
            raise RuntimeError(done.stderr)
        steps = float(re.findall(r"([\d,]+) macro-steps", done.stdout)[0].replace(",", ""))
        return Run(done.stdout, (self.folder / "statistics").read_text(), steps)

    def kernel(self) -> tuple[Path, list[str]]:
        """The first that was compiled. Its file ends in a checksum."""
        path = min(self.folder.glob("*.ptx"), key=lambda path: path.stat().st_ctime_ns)
        return path, path.read_bytes()[:-8].rstrip(b"\0").decode().split("\n")

    @staticmethod
    def replace(path: Path, ptx: str) -> None:
        image = ptx.encode() + b"\0"
        path.write_bytes(image + zlib.crc32(image).to_bytes(8, sys.byteorder))


def setting_options(*settings: str) -> list[str]:
    return [word for setting in settings for word in ("--set", setting)]


def resident_warps(assembly: trace.Assembly, ptx: str, capability: int) -> int:
    """As NVIDIA's occupancy calculator: each quarter of a multiprocessor has 512 registers for a lane."""
    bound = re.search(r"\.maxntid (\d+)", ptx)
    block = int(bound[1]) // trace.WARP if bound else 4
    by_registers = 4 * (512 // (-(-assembly.registers // 8) * 8)) // block
    by_memory = SHARED_MEMORY[capability] // (-(-assembly.shared // 256) * 256 + 1024 * (capability >= 80))
    return block * min(by_registers, by_memory)


class Gate:
    def __init__(self, emulator: Path, folder: Path) -> None:
        self.emulator, self.folder, self.failures = emulator, folder, 0

    def require(self, what: str, holds: bool) -> None:
        if not holds:
            print(f"gpu-counts: {what} is beyond its limit", file=sys.stderr)
            self.failures += 1

    def fused(self, case: Case) -> None:
        if "libraries:" in (ROOT / "studies" / case.study).read_text() and not shutil.which("omc"):
            prefix = subprocess.check_output([ROOT / "tools/conda", "openmodelica"], text=True)
            os.environ.setdefault("OPENMODELICAHOME", prefix.strip())
        options = ["--engine", "fused", *setting_options("method=missiles", *case.settings)]
        options += setting_options(f"step={case.step}") if case.step else []
        described = subprocess.check_output(
            [ROOT / "build/salvo", "check", ROOT / "studies" / case.study, "--device", "cpu", *options],
            text=True,
        )
        instances = int(re.findall(r"\n([\d,]+) instance", described)[-1].replace(",", ""))
        options += [] if case.active else ["--shard", f"0/{min(instances, 10000)}"]
        emulated = Emulated(self.emulator, self.folder, case.study, options, case.capability)
        emulated.run(case.stop)
        path, lines = emulated.kernel()
        (self.folder / "kernel.txt").write_text("\n".join(lines))
        assembly, blocks = (
            trace.Assembly.make(self.folder / "kernel.txt", case.capability),
            trace.Blocks.find(lines),
        )
        ptx = trace.traced(lines, dict.fromkeys(blocks.sizes, "0, 0"))
        # Tracing is slow, and would otherwise be cut into very many time slices.
        emulated.replace(
            path, re.sub(r"ld\.shared\.f64\s+(%fd\d+), \[slice\+8\]", r"mov.f64 \1, 0d7FF0000000000000", ptx)
        )
        short, long = emulated.run(case.stop), emulated.run(2 * case.stop)
        visits = Counter(block for _, block, _ in trace.records(long.output))
        visits.subtract(block for _, block, _ in trace.records(short.output))
        steps = long.steps - short.steps

        def per_step(keys: str) -> float:
            return (long.count("kernel", keys) - short.count("kernel", keys)) / steps

        warps = resident_warps(assembly, ptx, case.capability)
        # A called function reaches its caller's stack by plain loads, which only the emulator can tell apart.
        accesses = max(
            assembly.count_local_accesses(blocks, visits) / steps,
            per_step("local_bytes") / 8 if ".callprototype" in ptx else 0,
        )
        instructions = sum(blocks.sizes[block] * count for block, count in visits.items()) / steps
        traffic = per_step("global_read|global_written") - trace.TRACED_BYTES * visits.total() / steps
        active = trace.active_share(blocks, trace.records(long.output)) if case.active else 0
        figures = (
            assembly.registers,
            assembly.stack,
            assembly.shared,
            warps,
            accesses,
            per_step("fp64_flops"),
            instructions,
            traffic,
        )
        print(
            f"| {case.name} |",
            *(f"{round(figure):,} |" for figure in figures),
            f"{active:.0%} |" if active else "|",
            flush=True,
        )
        self.require(f"{case.name}, warps", warps >= case.warps)
        self.require(f"{case.name}, local accesses", accesses <= case.accesses)
        self.require(f"{case.name}, stack", assembly.stack <= case.stack)
        self.require(f"{case.name}, active lanes", active >= case.active)

    def staged(self) -> None:
        def sweep(count: int) -> list[str]:
            return [
                "--engine",
                "staged",
                *setting_options("step=0.025", f"first.a={{from: 0.1, to: 0.1001, count: {count}}}"),
            ]

        together = 4
        emulated = Emulated(self.emulator, self.folder, "heat_rods/heat_rods.mo", sweep(together))
        short, long = emulated.run(1), emulated.run(2)
        steps = (long.steps - short.steps) / together

        def per_step(word: str, keys: str) -> float:
            return (long.count(word, keys) - short.count(word, keys)) / steps

        launches, waits = (
            per_step("total", "launches"),
            per_step("synchronisations", "device|stream|event|implicit"),
        )
        kilobytes = per_step("kernel", "global_read|global_written") / together / 1000
        path, lines = emulated.kernel()
        emulated.replace(path, trace.traced(lines, trace.access_places(lines)))
        requests = trace.count_sectors(trace.records(emulated.run(0.2).output), together)
        requests.subtract(trace.count_sectors(trace.records(emulated.run(0.1).output), together))
        sectors = sum(size * count for size, count in requests.items())
        of_all, of_own = (
            sectors / requests.total(),
            (sectors - requests[1]) / (requests.total() - requests[1]),
        )
        print(
            f"| `heat_rods` | {launches:.0f} | {waits:.0f} | {kilobytes:.0f} | {of_all:.1f} | {of_own:.1f} |"
        )
        self.require("the staged engine, launches", launches <= 230)
        self.require("the staged engine, traffic", kilobytes <= 700)
        self.require("the staged engine, sectors", of_all <= 9)


def print_header(*columns: str) -> None:
    print("\n| " + " | ".join(columns) + " |\n" + "| --- " * len(columns) + "|")


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/gpu-counts")
    parser.add_argument("emulator", type=Path)
    parser.add_argument(
        "only", nargs="?", default="", help="a regular expression for the rows, of which one is 'staged'"
    )
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        gate = Gate(arguments.emulator.resolve(), Path(folder) / "run")
        print_header(
            "Fused kernel",
            "Registers",
            "Stack, B",
            "Shared, B",
            "Warps",
            "Local accesses",
            "Flops",
            "PTX instructions",
            "Global bytes",
            "Active lanes",
        )
        for case in CASES:
            if re.search(arguments.only, case.name):
                gate.fused(case)
        if re.search(arguments.only, "staged"):
            print_header(
                "Staged engine",
                "Launches",
                "Waits",
                "kB an instance",
                "Sectors a request",
                "Without broadcasts",
            )
            gate.staged()
    sys.exit(gate.failures > 0)


if __name__ == "__main__":
    main()
