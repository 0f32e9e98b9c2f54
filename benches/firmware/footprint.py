"""The flash and the stack that the mount adds to littlefs on Cortex-M4.

Run alone, it also prints the largest functions and the deepest path.
"""

import argparse
from dataclasses import dataclass

from building import OUT, make
from call_graph import CallGraph, Node, depth
from configurations import CORES

CORE = "cortex-m4"
BUILDS = {"Read and write": "", "LFS_READONLY": "-DLFS_READONLY", "ECCBD_MIRROR": "-DMIRRORED"}
HEADS = ["Core", "Configuration", "Plain flash", "Added flash", "Plain stack", "Added stack"]


@dataclass
class Image:
    flash: int
    nodes: list[Node]
    path: list[Node]


def link(name: str, defines: str) -> Image:
    out = OUT / CORE / f"footprint-{name}"
    make(CORE, "footprint", f"OUT={out}", f"DEFINES={defines}")
    image = out / "image.elf"
    graph = CallGraph(image)
    return Image(graph.flash, graph.nodes, graph.deepest_path("main"))


def images(build: str) -> tuple[Image, Image]:
    name, defines = build.replace(" ", "-"), BUILDS[build]
    return link(f"{name}-plain", defines), link(name, f"{defines} -DPROTECTED")


def row(build: str, plain: Image, protected: Image) -> list[str]:
    flash, stack = plain.flash, depth(plain.path)
    figures = (flash, protected.flash - flash, stack, depth(protected.path) - stack)
    return [CORES[CORE], build, *(f"{figure:,}" for figure in figures)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=20, help="how many functions to list")
    largest = parser.parse_args().largest
    make(CORE, "archive")
    rows = []
    for build in BUILDS:
        plain, protected = images(build)
        rows.append(row(build, plain, protected))
        own = {node.name for node in plain.nodes}
        added = sorted(
            (it for it in protected.nodes if it.name not in own), key=lambda it: -it.size
        )
        print(f"{build}: the largest that the mount adds, with their frames")
        for node in added[:largest]:
            print(f"{node.size:7,} {node.frame:5} {node.name}")
        print(f"{build}: the deepest path")
        for node in protected.path:
            print(f"{node.frame:13} {node.name}")
        print()
    for _, build, flash, more_flash, stack, more_stack in rows:
        print(f"{build}: flash {flash} + {more_flash}, stack {stack} + {more_stack}")


if __name__ == "__main__":
    main()
