#!/usr/bin/env python3
"""Checks every example of a Modelica library against OpenModelica's own simulation.

    tools/check-library.py SALVO FOLDER NAME...

NAME is a package or a class on MODELICAPATH, and its examples are the classes with a stop time. FOLDER keeps
OpenModelica's results for the next call. docs/libraries.md says what is compared.
"""

import argparse
import collections
import csv
import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

# A prime, so that no row falls on an event at a round time.
INTERVALS, STRIDE = 1997, 50
MOST_VARIABLES = 24
TOLERANCE, LEAST_SIZE = 1e-3, 1e-4
SECONDS = 20

Columns = dict[str, list[float]]


def openmodelica() -> str:
    conda = Path(__file__).with_name("conda")
    return subprocess.run(
        [conda, "openmodelica"], check=True, stdout=subprocess.PIPE, text=True
    ).stdout.strip()


def run_omc(statements: str, folder: Path) -> str:
    """Every library on MODELICAPATH is loaded by its path, so that omc looks for none."""
    places = [Path(place) for place in os.environ["MODELICAPATH"].split(":")]
    files = [
        file
        for place in places
        for pattern in ("*.mo", "*/package.mo")
        for file in sorted(place.glob(pattern))
    ]
    script = 'echo(false); setModelicaPath("."); setCommandLineOptions("--loadMissingLibraries=false");\n'
    script += "".join(f"loadFile({json.dumps(str(file.resolve()))}, uses = false);\n" for file in files)
    (folder / "script.mos").write_text(script + statements)
    command = ["micromamba", "run", "--prefix", openmodelica(), "omc", "-n=1", "script.mos"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False).stdout


def list_examples(names: list[str]) -> list[str]:
    statements = """for name in getClassNames(recursive = true, qualified = true) loop
        if isExperiment(name) and not isPartial(name) then print(typeNameString(name) + "\\n"); end if;
    end for;"""
    with tempfile.TemporaryDirectory() as scratch:
        examples = run_omc(statements, Path(scratch)).split()
    return [each for name in names for each in examples if f"{each}.".startswith(f"{name}.")]


def thin_out(lines: list[str]) -> list[str]:
    """The header, every STRIDE-th row of the grid, and the last; nothing of a run that stopped early.
    OpenModelica drops rows that are next to an event, and may add one beyond the stop time."""
    times = [float(line.partition(",")[0]) for line in lines[1:]]
    for last in (-1, -2) if len(times) > INTERVALS / 2 else ():
        spacing = (times[last] - times[0]) * STRIDE / INTERVALS
        places = [(time - times[0]) / spacing for time in times]
        rows = {
            round(at): line for at, line in zip(places, lines[1:], strict=True) if abs(at - round(at)) < 1e-7
        }
        blank = "," * lines[1].count(",") + "\n"
        if len(rows) > INTERVALS / STRIDE / 2:
            kept = [rows.get(k, f"{times[0] + k * spacing}{blank}") for k in range(INTERVALS // STRIDE + 1)]
            return [lines[0], *kept, lines[last]]
    return []


def simulate(examples: list[str], folder: Path, tolerance: float, intervals: int = INTERVALS) -> None:
    """Keeps some rows of each, or an empty file where OpenModelica fails."""
    with tempfile.TemporaryDirectory() as scratch:
        run_omc(
            "".join(
                f"simulate({name}, numberOfIntervals = {intervals}, tolerance = {tolerance},"
                ' outputFormat = "csv",'
                f' fileNamePrefix = "m{i}", cflags = "-O0", simflags = "-noEventEmit -alarm={SECONDS}");\n'
                for i, name in enumerate(examples)
            ),
            Path(scratch),
        )
        for i, name in enumerate(examples):
            result = Path(scratch, f"m{i}_res.csv")
            lines = result.read_text().splitlines(keepends=True) if result.exists() else []
            (folder / f"{name}.csv").write_text("".join(thin_out(lines)))


def read_columns(path: Path) -> Columns:
    with path.open() as file:
        rows = list(csv.reader(file))
    return {
        name: [float(row[i] or "nan") for row in rows[1:]] for i, name in enumerate(rows[0] if rows else [])
    }


def choose_variables(reference: Columns) -> list[str]:
    """A spread of those that vary, without aliases. The states come first in OpenModelica's order."""
    distinct: dict[tuple[float, ...], str] = {}
    for name, column in reference.items():
        values = [value for value in column if not math.isnan(value)] or [0]
        if name != "time" and not name.startswith("der(") and "$" not in name and min(values) < max(values):
            distinct.setdefault(tuple(map(abs, values)), name)
    names = list(distinct.values()) or list(reference)[1:2]
    count = min(len(names), MOST_VARIABLES)
    return [names[i * len(names) // count] for i in range(count)]


def run_salvo(salvo: str, arguments: list[str]) -> tuple[int, str]:
    try:
        done = subprocess.run(
            [salvo, *arguments], capture_output=True, text=True, check=False, timeout=6 * SECONDS
        )
    except subprocess.TimeoutExpired:
        return 1, f"no result in {6 * SECONDS} s"
    lines = (done.stderr + done.stdout).splitlines()
    causes = [line for line in lines if "error:" in line or ": instance 0" in line]
    return done.returncode, causes[-1].strip() if causes else ""


def largest_error(
    ours: Columns, reference: Columns, second: Columns, variables: list[str]
) -> tuple[float, str]:
    """Each variable counts until a second simulation by OpenModelica parts from the first."""
    worst, where, times = 0.0, "0", reference["time"]
    for variable in variables:
        values = reference[variable]
        size = max(LEAST_SIZE, *map(abs, values))
        for row in range(1, len(times) - 1):
            if abs(second[variable][row] - values[row]) > 0.1 * TOLERANCE * size:
                break
            if math.isnan(values[row]):
                continue
            error = abs(ours[variable][row] - values[row]) / size if row < len(ours["time"]) else math.nan
            error = math.inf if math.isnan(error) else error
            if error > worst:
                worst, where = error, f"{error:.1e} in {variable} at {times[row]:.6g}"
    return worst, where


def compare(salvo: str, name: str, reference: Columns, folder: Path) -> tuple[str, str]:
    times, variables = reference["time"], choose_variables(reference)
    span = times[-1] - times[0]
    study = {
        "class": name,
        "start_time": times[0],
        "stop_time": times[-1],
        "record": {"variables": variables, "interval": span * STRIDE / INTERVALS},
    }
    (folder / f"{name}.yaml").write_text(json.dumps(study))
    with tempfile.TemporaryDirectory() as results:
        status, message = run_salvo(
            salvo, ["run", str(folder / f"{name}.yaml"), "-o", results, "--threads", "1"]
        )
        if status:
            return "refused" if status == 2 else "failed", message
        ours = read_columns(Path(results, "trajectory.csv"))
    worst, where = largest_error(ours, reference, reference, variables)
    if worst <= TOLERANCE:
        return "agrees", where
    second = folder / "second" / f"{name}.csv"
    if not second.exists():
        second.parent.mkdir(exist_ok=True)
        simulate([name], second.parent, 1e-8, 5 * INTERVALS)
    worst, where = largest_error(ours, reference, read_columns(second) or reference, variables)
    return "agrees as far as OpenModelica agrees with itself" if worst <= TOLERANCE else "differs", where


def check(salvo: str, examples: list[str], folder: Path) -> list[tuple[str, str]]:
    verdicts = {}
    for name in examples:
        status, message = run_salvo(salvo, ["check", "--class", name])
        if status:
            verdicts[name] = ("refused" if status == 2 else "failed", message)
    missing = [name for name in examples if name not in verdicts and not (folder / f"{name}.csv").exists()]
    for tolerance in (1e-10, 1e-7):
        if missing:
            simulate(missing, folder, tolerance)
        missing = [name for name in missing if not (folder / f"{name}.csv").stat().st_size]
    for name in examples:
        if name not in verdicts:
            reference = read_columns(folder / f"{name}.csv")
            verdicts[name] = compare(salvo, name, reference, folder) if reference else ("no reference", "")
        print(name, *verdicts[name], flush=True)
    return [(name, verdicts[name][0]) for name in examples]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("salvo")
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="+")
    arguments = parser.parse_args()
    if not os.environ.get("MODELICAPATH"):
        parser.error("MODELICAPATH names no folder of libraries")
    os.environ["OPENMODELICAHOME"] = openmodelica()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    examples, batch = list_examples(arguments.names), 8
    counts: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    for first in range(0, len(examples), batch):
        for name, verdict in check(arguments.salvo, examples[first : first + batch], arguments.folder):
            counts[name.partition(".Examples")[0]][verdict] += 1
    for package, verdicts in counts.items():
        print(
            f"{package}: {verdicts.total()};",
            ", ".join(f"{n} {verdict}" for verdict, n in verdicts.most_common()),
        )
    return any(verdicts["differs"] for verdicts in counts.values())


if __name__ == "__main__":
    sys.exit(main())
