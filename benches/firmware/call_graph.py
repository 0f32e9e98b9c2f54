"""Bounds the stack of a Thumb-2 image by its call graph.

The image is linked with --emit-relocs and has line tables, and its map lies beside it. A frame is
the sum of all that a function takes from the stack, and a tail call counts as a call.

An indirect call can reach only a function whose address is taken. If RULES describes the call, it
reaches each function that the rule names. Any other pointer is a callback, lent for the length of a
call: it can be any from the same object file whose address was taken further up the stack, and that
is not running already. Recursion, a call with no target, an address that no call can reach and
a frame of unknown size are errors.
"""

import re
import subprocess
import sys
from bisect import bisect_right
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

# A pattern for a call's "function file: source line", then patterns for the names of its targets. The first
# of those that names something in the image holds. The user's own handlers are not counted.
RULES = [
    (r"/lfs\.c: .*cfg->(\w+)\(", r"(upper|refuse)_\1", r"driver_\1"),
    (r"^lfs_dir_fetchmatch", r"lfs_\w+_match"),
    (r"^lfs_dir_traverse", r"lfs_dir_(commit_size|commit_commit|traverse_filter)"),
    (r"/lfs\.c: .*\bcb\(", r"lfs_alloc_lookahead|lfs_fs_size_count"),
    (r"csrc/.*lower->(\w+)\(", r"driver_\1"),
    (r"csrc/.*opaque\.migrate\(", r"migrate"),
    (r"::mirror::.* \S*src/ffi/device\.rs: .*\b(read|prog|erase|sync)\)?\(", r"lower_\1"),
    (
        r"src/ffi/device\.rs: .*\b(read|prog|erase|sync)\)?\(",
        r"eccbd::ffi::mirror::\1",
        r"lower_\1",
    ),
    (r"src/ffi/layer\.rs: .*create_mirrored\(", r"eccbd::ffi::mirror::create_mirrored"),
    *(
        (rf"src/layer/mirror/.*checker\.{name}\(", rf".*Lent.*::{name}")
        for name in ("sizes", "decode", "encode", "report")
    ),
    (r"mirror(?:\(\)\?)?\.(fetch|tend|is_mirror_of|vouches_for|state)\(", r".*CMirror.*::\1"),
    (r"src/ffi/codec\.rs: .*self\.(encode|decode)\)", r"eccbd::ffi::codec::\1"),
    (r"src/ffi/codec\.rs: .*create\(", r"eccbd_crc32_hd6\+0"),
    (r"src/crc/", r"eccbd_crc32_hd6\+[1-9]\d*"),
    (r"src/ffi/health\.rs: ", r"on_event"),
    (r"src/ffi/mount\.rs: .*keep\(", r"keep_block"),
    (r"^(\.text\.eccbd_aeabi|__aeabi_mem)", r"memset"),
]

# In a linker map: an input section that takes flash, its address and size, and its file.
SECTION = re.compile(
    r"^ (\.(?:text|s?rodata|s?data|ARM\.exidx)\S*)\s+0x(\S+) +0x(\S+) (\S+)$", re.M
)
CONDITION = r"(?:eq|ne|cs|cc|mi|pl|vs|vc|hi|ls|ge|lt|gt|le)?(?:\.[nw])?"


@dataclass(eq=False)
class Node:
    """A function, or a section of constants."""

    name: str
    start: int
    size: int
    file: str
    is_function: bool = False
    frame: int = 0
    calls: list["Node"] = field(default_factory=list)
    indirect_calls: list[int] = field(default_factory=list)
    addresses: dict[int, "Node"] = field(default_factory=dict)
    """What it holds or takes the address of, by the offset at which it does so."""


def sections(linker_map: Path) -> list[Node]:
    kept = linker_map.read_text().partition("Linker script and memory map")[2]
    found = SECTION.findall(kept)
    return [Node(name, int(at, 16), int(size, 16), file) for name, at, size, file in found]


def binutil(name: str, *arguments: str | Path) -> str:
    return subprocess.check_output([f"arm-none-eabi-{name}", *arguments], text=True)


def without_types(name: str) -> str:
    name = name.replace("::<", "<")
    while (shorter := re.sub(r"(?<=\w)<[^<>]*>|<([^<>]*)>", r"\1", name)) != name:
        name = shorter
    return name


def pushed_bytes(function: Node, instruction: str) -> int:
    if pushed := re.match(r"(?:push\S*|stmdb\S* sp!,) {(.*)}", instruction):
        return 4 * len(pushed[1].split(","))
    if taken := re.match(r"sub\S* sp, (?:sp, )?#(\d+)|str.*\[sp, #-(\d+)\]!", instruction):
        return int(taken[1] or taken[2])
    gives_back = re.match(r"add\S* sp, (sp, )?#\d|ldm\S* sp!|ldr.*\[sp\], #\d", instruction)
    if re.search(r"^(?!ldm|stm)\S+ sp,|sp!|\[sp.*\][!,]|^vpush", instruction) and not gives_back:
        sys.exit(f"{function.name}: the effect of `{instruction}` on the stack is unknown.")
    return 0


class CallGraph:
    def __init__(self, image: Path) -> None:
        self.read_nodes(image)
        self.read_addresses(image, self.read_instructions(image))
        self.read_indirect_calls(image)

    def node_at(self, address: int) -> Node:
        return self.nodes[bisect_right(self.nodes, address, key=lambda node: node.start) - 1]

    def read_nodes(self, image: Path) -> None:
        self.nodes = [node for node in sections(image.with_suffix(".map")) if node.size]
        self.nodes.sort(key=lambda node: node.start)
        nodes = {node.start: node for node in self.nodes}
        symbols = binutil("readelf", "--syms", "--wide", "--demangle", image)
        for at, size, kind, name in re.findall(
            r": (\w+) +(\d+) (FUNC|OBJECT)(?: +\S+){3} (.*)", symbols
        ):
            start = int(at, 16) & ~(kind == "FUNC")
            if kind == "FUNC" or start in nodes:
                file = self.node_at(start).file
                nodes[start] = Node(without_types(name), start, int(size), file, kind == "FUNC")
        for node in nodes.values():
            node.is_function |= node.name == ".text.eccbd_aeabi"
        self.nodes = sorted(nodes.values(), key=lambda node: node.start)

    def read_instructions(self, image: Path) -> dict[int, str]:
        listing = binutil("objdump", "--disassemble", "--no-show-raw-insn", image)
        lines = re.findall(r"^ +(\w+):\t(.*)", listing.replace("\t@", " @"), re.M)
        instructions = {int(at, 16): text.replace("\t", " ") for at, text in lines}
        for at, instruction in instructions.items():
            function = self.node_at(at)
            if not function.is_function:
                continue
            function.frame += pushed_bytes(function, instruction)
            if jump := re.match(rf"(?:(bl?){CONDITION}|cbn?z \w+,) (\w+) <", instruction):
                target = self.node_at(int(jump[2], 16))
                if target is not function or (jump[1] == "bl" and int(jump[2], 16) == target.start):
                    function.calls.append(target)
            elif re.match(rf"blx{CONDITION} |bx{CONDITION} (?!lr)|mov\S* pc,", instruction):
                function.indirect_calls.append(at)
        return instructions

    def read_addresses(self, image: Path, instructions: dict[int, str]) -> None:
        binutil("objcopy", "-O", "binary", "-j", ".text", image, image.with_suffix(".bin"))
        text = image.with_suffix(".bin").read_bytes()
        self.flash = len(text)
        if len(text) > 0x10000:
            sys.exit("The image is over 64 KiB, so a movw no longer gives a whole address.")
        listing = binutil("readelf", "--relocs", "--wide", image)
        parts = {part.partition("'")[0]: part for part in listing.split("Relocation section '")}
        if ".rel.data" in parts:
            sys.exit("The image has pointers in .data, which are not followed.")
        relocations = re.findall(
            r"^(\w+) +\w+ R_ARM_(ABS32|THM_MOVW_ABS_NC) +(\w+)", parts[".rel.text"], re.M
        )
        for place, kind, symbol in relocations:
            at = int(place, 16)
            if int(symbol, 16) >= len(text):
                continue
            if kind == "ABS32":
                address = int.from_bytes(text[at : at + 4], "little")
            else:
                address = int(re.findall(r"#(\d+)", instructions[at])[0])
            holder, target = self.node_at(at), self.node_at(address)
            if target is not holder:
                holder.addresses[at - holder.start] = target

    def read_indirect_calls(self, image: Path) -> None:
        """Adds the rules' targets to each function's calls, and leaves the calls of callbacks."""
        # A function in a table is also known by its place there.
        taken = [
            (name, target)
            for node in self.nodes
            for offset, target in node.addresses.items()
            for name in (target.name, f"{node.name}+{offset}")
            if target.is_function
        ]
        self.taken = {target for _, target in taken}
        # The compiler may have made all calls of these direct.
        fixed = "|".join(pattern for _, pattern, *_ in RULES if r"\1" not in pattern)
        self.named = {node for name, node in taken if re.fullmatch(fixed, name)}
        sites = [at for node in self.nodes for at in node.indirect_calls]
        places = binutil("addr2line", "-e", image, *map(hex, sites)).splitlines()
        self.places = dict(zip(sites, places, strict=True))
        for at, place in self.places.items():
            function = self.node_at(at)
            for call, *patterns in RULES:
                if match := re.search(call, f"{function.name} {source_line(place)}"):
                    for pattern in patterns:
                        wanted = pattern.replace(r"\1", match[match.re.groups])
                        targets = [node for name, node in taken if re.fullmatch(wanted, name)]
                        if targets:
                            break
                    function.calls += targets
                    function.indirect_calls.remove(at)
                    self.named.update(targets)
                    break

    def deepest_path(self, root: str) -> list[Node]:
        unresolved = {at for node in self.nodes for at in node.indirect_calls}
        unreached = self.taken - self.named
        running: set[tuple[Node, frozenset[Node]]] = set()

        def functions_in(node: Node) -> list[Node]:
            inner = node.addresses.values()
            return [node] if node.is_function else [f for it in inner for f in functions_in(it)]

        @cache
        def deepest(function: Node, lent: frozenset[Node]) -> list[Node]:
            if (function, lent) in running:
                sys.exit(f"{function.name} is recursive, so the stack has no bound.")
            running.add((function, lent))
            lent |= {it for it in function.addresses.values() if set(functions_in(it)) - self.named}
            paths = [deepest(callee, lent) for callee in function.calls]
            for callback in sorted(
                lent if function.indirect_calls else (), key=lambda it: it.start
            ):
                if callback.file == function.file:
                    unresolved.difference_update(function.indirect_calls)
                    unreached.difference_update(functions_in(callback))
                    paths += [deepest(it, lent - {callback}) for it in functions_in(callback)]
            return [function, *max(paths, key=depth, default=[])]

        path = deepest(next(node for node in self.nodes if node.name == root), frozenset())
        faults = [
            f"The call in {self.node_at(at).name} at {self.places[at]} has no target."
            for at in unresolved
        ]
        faults += [f"No call reaches {node.name}, whose address is taken." for node in unreached]
        if faults:
            sys.exit("\n".join([*faults, f"Add a rule to RULES in {__file__}."]))
        return path


def source_line(place: str) -> str:
    """From addr2line's "file:number" to "file: text". Code that the compiler merged has no text."""
    name, _, number = place.partition(" (")[0].rpartition(":")
    if not number.isdigit() or number == "0" or not Path(name).is_file():
        return f"{name}: "
    return f"{name}: {Path(name).read_text(encoding='utf-8').splitlines()[int(number) - 1]}"


def depth(path: list[Node]) -> int:
    return sum(function.frame for function in path)
