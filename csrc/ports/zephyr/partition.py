"""Prints a partition's size and its erase, read and program sizes, as a CMake list."""

import pickle
import sys
from pathlib import Path


def sizes(tree: str, label: str, read: str, prog: str, erase: str = "") -> list[object]:
    edt = pickle.loads(Path(tree).read_bytes())
    partition = edt.label2node.get(label)
    if not partition or not partition.regs:
        sys.exit(f"eccbd: no partition of the devicetree has the node label '{label}'.")
    for entry in edt.compat2okay["zephyr,fstab,littlefs"]:
        if entry.props["partition"].val is partition:
            read, prog = entry.props["read-size"].val, entry.props["prog-size"].val
    block = partition.parent.parent.props.get("erase-block-size")
    if not erase and not block:
        sys.exit(f"eccbd: give ERASE_SIZE for '{label}': the block size that its mount logs.")
    return [partition.regs[0].size, erase or block.val, read, prog]


print(*sizes(*sys.argv[1:]), sep=";")
