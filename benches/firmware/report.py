"""Prints the flash, stack and instruction counts of each configuration, measured under QEMU.

The recorded figures are budgets, and a worse one is a failure. Those that users choose between
stand in docs/firmware.md, and the rest in budgets.md.
"""

import argparse
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import compress
from pathlib import Path

import footprint
from building import OUT, make, run
from call_graph import sections
from configurations import CONFIGURATIONS, CORES, Configuration

MANUAL, BUDGETS = Path("docs/firmware.md"), Path("benches/firmware/budgets.md")
BEGIN, END = "<!-- make firmware-budgets writes from here -->\n", "<!-- to here -->\n"

KEY_COLUMNS = ["Core", "Configuration", "Codeword", "Corrects"]
FIGURE_COLUMNS = {
    "flash": "Flash",
    "stack": "Stack",
    "ram": "RAM",
    "create": "Create",
    "program": "Program",
    "clean": "Clean read",
    "one": "1 error",
    "most": "Most errors",
    "uncorrectable": "Uncorrectable",
}
HEADS = [*KEY_COLUMNS, *FIGURE_COLUMNS.values()]

OUR_FILES = re.compile(r"/shim\.o$|/libeccbd\.a\(|/libbaseline\.a\(baseline-")

Row = list[str]


def flash_bytes(linker_map: Path) -> int:
    sizes = [section.size for section in sections(linker_map) if OUR_FILES.search(section.file)]
    if not sizes:
        sys.exit("The linker map lists none of our sections.")
    return sum(sizes)


def measure(core: str, row: Configuration) -> Row:
    out = OUT / core / re.sub(r"\W+", "-", f"{row.name} {row.code_size}")
    defines = [
        f"CODE_SIZE={row.code_size}",
        f"CORRECTS={row.corrects}",
        f"SYMBOL_BITS={row.symbol_bits}",
        f"CASES={row.cases}",
        *row.defines,
    ]
    flags = " ".join(f"-D{define}" for define in defines)
    output = make(core, row.goal, f"SUBJECT={row.subject}", f"OUT={out}", f"DEFINES={flags}")
    figures = {name: values for name, *values in map(str.split, output.splitlines())}
    figures["flash"] = [str(flash_bytes(out / "image.map"))]
    del figures.get("clean", [""])[0]
    if row.subject == "baseline":
        for name in ("ram", "create", "program"):
            del figures[name]
    return [CORES[core], row.name, str(row.code_size), str(row.corrects), *cells(figures)]


def cells(figures: dict[str, list[str]]) -> Row:
    return [" / ".join(f"{int(n):,}" for n in figures.get(name, [])) for name in FIGURE_COLUMNS]


def toolchain() -> str:
    rustc = run(os.environ.get("RUSTC", "rustc"), "-V").split()[1]
    arm = run("arm-none-eabi-gcc", "-dumpversion").strip()
    riscv = run("riscv64-unknown-elf-gcc", "-dumpversion").strip()
    return f"Built with Rust {rustc}, GCC {arm} for Arm and GCC {riscv} for RISC-V."


def table(heads: Row, rows: list[Row]) -> str:
    widths = [max(map(len, column)) for column in zip(heads, *rows)]
    rule = ["-" * (width - 1) + ("-" if i < 2 else ":") for i, width in enumerate(widths)]

    def line(row: Row) -> str:
        padded = (c.ljust(w) if i < 2 else c.rjust(w) for i, (c, w) in enumerate(zip(row, widths)))
        return f"| {' | '.join(padded)} |\n"

    return "".join(map(line, [heads, rule, *rows]))


def numbers(cell: str) -> list[int]:
    return [int(number.replace(",", "")) for number in re.findall(r"[\d,]+", cell)]


def overruns(heads: Row, rows: list[Row], recorded: str) -> list[str]:
    keys = sum(head in KEY_COLUMNS for head in heads)
    lines = ([cell.strip() for cell in line.split("|")[1:-1]] for line in recorded.splitlines())
    budgets = {tuple(line[:keys]): line[keys:] for line in lines}
    found = []
    for row in rows:
        name, budget = " ".join(row[:keys]), budgets.get(tuple(row[:keys]))
        if budget is None:
            found.append(f"{name}: no budget is recorded")
            continue
        for head, now, limit in zip(heads[keys:], row[keys:], budget, strict=True):
            if any(a > b for a, b in zip(numbers(now), numbers(limit), strict=True)):
                found.append(f"{name}: {head} is {now}, and its budget is {limit}")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a regex over 'core name' that picks rows")
    parser.add_argument("--record", action="store_true", help="make the figures the budgets")
    parser.add_argument("--strict", action="store_true", help="enforce under any compilers")
    options = parser.parse_args()
    if options.record and options.only:
        parser.error("--record needs every row")

    jobs = [(core, row) for core in CORES for row in CONFIGURATIONS if core in row.cores]
    jobs = [(core, row) for core, row in jobs if re.search(options.only, f"{core} {row.name}")]
    if not jobs:
        parser.error("no row matches")
    for core in dict(jobs):
        make(core, "archives")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        rows = list(pool.map(measure, *zip(*jobs)))
    builds = footprint.BUILDS if footprint.CORE in dict(jobs) else ()
    footprints = [footprint.row(build, *footprint.images(build)) for build in builds]
    compilers = toolchain()
    print(f"{table(footprint.HEADS, footprints)}\n{table(HEADS, rows)}\n{compilers}")
    print("Sizes are bytes. The rest are instructions, as mean / worst where two stand.")

    found = []
    for page in (MANUAL, BUDGETS):
        before, _, rest = page.read_text(encoding="utf-8").partition(BEGIN)
        recorded, end, after = rest.partition(END)
        if not end:
            sys.exit(f"{page} has lost the comments that mark its table.")
        is_here = (row.is_shown(core) == (page == MANUAL) for core, row in jobs)
        tables = [(footprint.HEADS, footprints)] if page == MANUAL else []
        tables.append((HEADS, list(compress(rows, is_here))))
        if options.record:
            own = "\n".join(table(*it) for it in tables)
            text = f"{before}{BEGIN}\n{own}\n{compilers}\n\n{END}{after}"
            page.write_text(text, encoding="utf-8")
        elif compilers not in recorded and not options.strict:
            print(f"The budgets in {page} are for other compilers, so they were not checked.")
        else:
            found += [line for it in tables for line in overruns(*it, recorded)]
    if found:
        sys.exit("\n".join([*found, "If that is intended, run `make firmware-budgets`."]))


if __name__ == "__main__":
    main()
