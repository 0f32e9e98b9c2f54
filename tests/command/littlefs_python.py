"""Passes images between eccbd and littlefs-python, in both directions.

Usage: littlefs_python.py PATH_OF_ECCBD
"""

import itertools
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from littlefs import LittleFS, UserContext

BLOCKS = 64
# Layout options, and the data bytes that they give a unit and a 4 KiB erase block.
LAYOUTS: list[tuple[str, int, int]] = [
    ("--code crc32-hd6", 60, 3840),
    ("--code crc32c --codeword 128 --prog-size 256", 248, 3968),
    ("--code rs-8 --codeword 128 --blank exempt", 120, 3840),
]
VERSIONS: dict[str, int] = {"2.0": 0x20000, "2.1": 0x20001}

Files = dict[str, bytes]


def some_files() -> Files:
    rng = random.Random(1)
    sizes = [0, 1, 59, 60, 61, 3840, 3841, 30_000]
    files = {f"sizes/{size}": rng.randbytes(size) for size in sizes}
    files |= {f"many/entry-{i}": rng.randbytes(20) for i in range(120)}
    return files | {"a/b/température.txt": b"21.5\n", "erased": b"\xff" * 5000}


def eccbd(folder: Path, line: str) -> None:
    command = [str(Path(sys.argv[1]).resolve()), *line.split()]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)


def littlefs(context: UserContext, unit: int, block_size: int, version: int) -> LittleFS:
    return LittleFS(
        context=context,
        mount=False,
        block_size=block_size,
        block_count=BLOCKS,
        read_size=unit,
        prog_size=unit,
        disk_version=version,
    )


def python_reads_ours(folder: Path, layout: tuple[str, int, int], version: str) -> Files:
    options, unit, block_size = layout
    for name, data in some_files().items():
        (folder / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "in" / name).write_bytes(data)
    eccbd(folder, f"pack in -o img --size {BLOCKS * 4096} --disk-version {version} {options}")
    eccbd(folder, "inject img -o damaged --count 100")
    eccbd(folder, "decode damaged -o plain")
    context = UserContext(buffer=bytearray((folder / "plain").read_bytes()))
    fs = littlefs(context, unit, block_size, VERSIONS[version])
    fs.mount()
    files: Files = {}
    for root, _, names in fs.walk("/"):
        for name in names:
            path = f"{root}/{name}".lstrip("/")
            with fs.open(path, "rb") as file:
                files[path] = file.read()
    return files


def we_read_pythons(folder: Path, layout: tuple[str, int, int], version: str) -> Files:
    options, unit, block_size = layout
    context = UserContext(BLOCKS * block_size)
    fs = littlefs(context, unit, block_size, VERSIONS[version])
    fs.format()
    fs.mount()
    for name, data in some_files().items():
        fs.makedirs(f"/{Path(name).parent}", exist_ok=True)
        with fs.open("draft", "wb") as file:
            file.write(data)
        fs.rename("draft", name)
    (folder / "plain").write_bytes(context.buffer)
    eccbd(folder, f"encode plain -o img {options}")
    eccbd(folder, "inject img -o damaged --count 100")
    eccbd(folder, "unpack damaged -o out")
    out = folder / "out"
    paths = (path for path in out.rglob("*") if path.is_file())
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in paths}


def main() -> None:
    for direction, layout, version in itertools.product(
        [python_reads_ours, we_read_pythons], LAYOUTS, VERSIONS
    ):
        with tempfile.TemporaryDirectory() as folder:
            case = f"{direction.__name__}: {layout[0]}, disk version {version}"
            if direction(Path(folder), layout, version) != some_files():
                sys.exit(f"the files differ in {case}")
            print(f"ok {case}")


if __name__ == "__main__":
    main()
