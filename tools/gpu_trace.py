"""What the emulator does not count: spills, idle lanes and coalescing.

A kernel's PTX is made to print each basic block that a thread enters, or each address that it uses.
"""

import re
import subprocess
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

WARP, SECTOR, EXIT = 32, 32, -1
TRACER = """
.extern .func (.param .b32 done) vprintf(.param .b64 format, .param .b64 values);
.global .align 1 .b8 trace_format[14] = {64, 37, 100, 32, 37, 100, 32, 37, 108, 108, 100, 10, 0, 0};
.global .align 8 .b8 trace_values[16];
.func trace(.param .b32 place, .param .b64 address) {
.reg .b32 %a, %b, %c; .reg .b64 %d, %f, %v;
mov.u32 %a, %tid.x; mov.u32 %b, %ctaid.x; mov.u32 %c, %ntid.x; mad.lo.u32 %a, %b, %c, %a;
ld.param.b32 %b, [place]; ld.param.b64 %d, [address];
st.global.b32 [trace_values], %a; st.global.b32 [trace_values+4], %b; st.global.b64 [trace_values+8], %d;
mov.u64 %f, trace_format; cvta.global.u64 %f, %f; mov.u64 %v, trace_values; cvta.global.u64 %v, %v;
{ .param .b64 f; .param .b64 v; .param .b32 r; st.param.b64 [f], %f; st.param.b64 [v], %v;
call.uni (r), vprintf, (f, v); }
ret;
}
"""
TRACED_BYTES = 16
"""What each record adds to the emulator's count of global memory."""
Record = tuple[int, int, int]
"""A thread, a line of the PTX, and an address."""

INSTRUCTION = re.compile(r"\s*(@!?%\w+\s+)?([a-z][\w.:]*)\b")
ACCESS = re.compile(r"\s*(?:ld|st)(?!\S*\.(?:param|local|shared|const))\S*\s.*\[(%rd\d+)(?:\+(-?\d+))?\]")


def traced(lines: list[str], places: dict[int, str]) -> str:
    """The PTX with a record made before each of some lines, of the sum of a register and an offset."""

    def pieces() -> Iterator[str]:
        for number, line in enumerate(lines):
            if number in places:
                yield (
                    f"{{ .reg .b64 %sum; .param .b32 n; .param .b64 a; add.s64 %sum, {places[number]}; "
                    f"st.param.b32 [n], {number}; st.param.b64 [a], %sum; call.uni trace, (n, a); }}"
                )
            yield line + TRACER * line.startswith(".address_size")

    return "\n".join(pieces())


def records(output: str) -> Iterator[Record]:
    for thread, line, address in re.findall(r"@(\d+) (\d+) (\d+)\n", output):
        yield int(thread), int(line), int(address)


@dataclass
class Blocks:
    """The basic blocks of some PTX, each named by its first line."""

    of_line: dict[int, int]
    sizes: Counter[int]
    in_entry: set[int]

    @staticmethod
    def find(lines: list[str]) -> "Blocks":
        blocks, block, is_entry = Blocks({}, Counter(), set()), None, False
        for number, line in enumerate(lines):
            if re.match(r"\S*\s*\.(entry|func)\b", line):
                block, is_entry = None, ".entry" in line
            if line.startswith("$"):
                block = None
            instruction = INSTRUCTION.match(line)
            if not instruction or not line.startswith("\t") or line.endswith("\n"):
                continue
            if not re.search(r"[;,]\s*(//.*)?$|^\s*call", line) or line.lstrip().startswith(
                ("param", "prototype")
            ):
                continue
            block = number if block is None else block
            blocks.of_line[number] = block
            blocks.sizes[block] += 1
            if is_entry:
                blocks.in_entry.add(block)
            if instruction[2].startswith(("bra", "brx", "ret", "exit")):
                block = None
        return blocks


@dataclass
class Assembly:
    registers: int
    stack: int
    shared: int
    local_accesses: list[tuple[int, list[int]]]
    """For each basic block of the machine code that has any: their number, and its lines of PTX."""

    @staticmethod
    def make(ptx: Path, capability: int) -> "Assembly":
        cubin = ptx.with_suffix(".cubin")
        command = ["ptxas", "-v", "-lineinfo", "--fmad=false", f"-arch=sm_{capability}", ptx, "-o", cubin]
        report = subprocess.run(
            [str(word) for word in command], check=True, capture_output=True, text=True
        ).stderr
        if "cannot be statically determined" in report:
            raise RuntimeError(f"the driver would not know how much stack to give: {report}")

        def most(what: str) -> int:
            return max(map(int, re.findall(rf"(\d+) {what}", report)), default=0)

        stack = most("bytes cumulative stack") or most("bytes stack frame")
        assembly = Assembly(most("registers"), stack, most("bytes smem"), [])
        listing = subprocess.check_output(
            ["nvdisasm", "--print-code", "--print-line-info-ptx", cubin], text=True
        )
        targets = {f"{label}:" for label in re.findall(r"`\((\S+)\)", listing)}
        line, accesses, lines = 0, 0, []
        for text in listing.splitlines():
            if place := re.search(r"//## .*line (\d+)", text):
                line = int(place[1]) - 1
            elif "/*" in text:
                lines.append(line)
                accesses += bool(re.search(r"\b(LDL|STL)\b", text))
            if text.strip() in targets or re.search(r"\b(BRA|BRX|EXIT|RET)\b", text):
                assembly.local_accesses += [(accesses, lines)] * bool(accesses)
                accesses, lines = 0, []
        return assembly

    def count_local_accesses(self, blocks: Blocks, visits: Counter[int]) -> float:
        """A block of machine code runs as often as most of the PTX that it came from."""
        total = 0
        for accesses, lines in self.local_accesses:
            votes = Counter(visits[blocks.of_line[line]] for line in lines if line in blocks.of_line)
            total += accesses * votes.most_common(1)[0][0] if votes else 0
        return total


def meeting_points(paths: list[list[int]]) -> dict[int, int]:
    """Each block's immediate post-dominator, where lanes that part there are sure to meet again."""
    following: dict[int, set[int]] = defaultdict(set)
    for path in paths:
        for block, after in pairwise(path):
            following[block].add(after)
    later = {block: {*following, EXIT} for block in following} | {EXIT: {EXIT}}
    changed = True
    while changed:
        changed = False
        for block in sorted(following, reverse=True):
            common = set.intersection(*(later[after] for after in following[block])) | {block}
            changed |= common != later[block]
            later[block] = common
    return {block: max(later[block] - {block}, key=lambda other: len(later[other])) for block in following}


def warp_visits(blocks: Blocks, trace: Iterable[Record]) -> tuple[Counter[int], Counter[int]]:
    """How often a warp's lanes enter each block of the kernel's own function, and how often it does."""
    by_thread: dict[int, list[int]] = defaultdict(list)
    for thread, block, _ in trace:
        if thread < WARP and block in blocks.in_entry:
            by_thread[thread].append(block)
    paths = [[*path, EXIT] for path in by_thread.values()]
    meeting, at = meeting_points(paths), [0] * len(paths)
    issued: Counter[int] = Counter()
    stack = [(list(range(len(paths))), EXIT)]
    while stack:
        lanes, goal = stack[-1]
        block = paths[lanes[0]][at[lanes[0]]]
        if block == goal:
            stack.pop()
            continue
        issued[block] += 1
        parts = defaultdict(list)
        for lane in lanes:
            at[lane] += 1
            parts[paths[lane][at[lane]]].append(lane)
        if len(parts) > 1:
            stack += [(part, meeting[block]) for part in parts.values()]
    return Counter(block for path in paths for block in path), issued


def active_share(blocks: Blocks, trace: Iterable[Record]) -> float:
    """Of a warp's lanes, averaged over its instructions."""
    work, issued = (
        sum(blocks.sizes[block] * count for block, count in visits.items())
        for visits in warp_visits(blocks, trace)
    )
    return work / issued / WARP


def access_places(lines: list[str]) -> dict[int, str]:
    """Each load and store that may be of global memory, and with address 0 each kernel's start."""
    blocks = Blocks.find(lines)
    entries = [number for number, line in enumerate(lines) if ".entry" in line]
    places = {min(block for block in blocks.in_entry if block > entry): "0, 0" for entry in entries}
    return places | {
        n: f"{found[1]}, {found[2] or 0}" for n, line in enumerate(lines) if (found := ACCESS.match(line))
    }


def count_sectors(trace: Iterable[Record], together: int) -> Counter[int]:
    """The requests of warps by their sectors, where `together` neighbouring threads stand for a warp."""
    requests: dict[tuple[int, int, int, int], set[int]] = defaultdict(set)
    launch = 0
    turns: Counter[int] = Counter()
    for thread, line, address in trace:
        if not address:
            launch += not thread
            turns.clear()
        elif address < 1 << 48:  # the emulator's other spaces lie above
            turns[line] += 1
            requests[launch, thread // together, line, turns[line]].add(address)
    return Counter(
        1 if len(addresses) == 1 else len({address // SECTOR for address in addresses}) * WARP // together
        for addresses in requests.values()
    )
