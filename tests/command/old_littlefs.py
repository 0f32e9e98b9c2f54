"""Reads what littlefs 2.8 leaves while wear levelling moves its root, at odd offsets.

Usage: old_littlefs.py PATH_OF_ECCBD, with littlefs-python 0.8.0 installed
"""

import json
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from littlefs import LittleFS
from littlefs.context import UserContext

BLOCKS = 48
# Layout options, and the data bytes that they give a unit and an erase block.
LAYOUTS: list[tuple[str, int, int]] = [
    ("--code none", 16, 512),
    ("--erase-size 1024", 60, 960),
    ("--codeword 256", 252, 4032),
    ("--code rs-12 --codeword 192 --erase-size 8448 --prog-size 2112", 1980, 7920),
]


def eccbd(folder: Path, line: str) -> str:
    command = [str(Path(sys.argv[1]).resolve()), *line.split()]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{line}: {done.stdout}{done.stderr}")
    return done.stdout


def assert_read(plain: bytes, options: str, files: dict[str, bytes], rng: random.Random) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, image = Path(name), plain
        if options != "--code none":
            (folder / "plain").write_bytes(plain)
            eccbd(folder, f"encode plain -o image {options}")
            image = (folder / "image").read_bytes()
        offset = rng.choice([0, 0x10000, 1 + 2 * rng.randrange(5000)])
        (folder / "dump").write_bytes(rng.randbytes(offset) + image)
        report = json.loads(eccbd(folder, "unpack dump -o out --json"))
        saved = {path.name: path.read_bytes() for path in (folder / "out").iterdir()}
        if (saved, report["layout"]["offset"]) != (files, offset):
            sys.exit(f"{options} at offset {offset} is misread: {report}")


def main() -> None:
    rng = random.Random(1)
    for options, unit, block_size in LAYOUTS:
        context = UserContext(BLOCKS * block_size)
        sizes = {"block_size": block_size, "read_size": unit, "prog_size": unit}
        fs = LittleFS(context=context, block_count=BLOCKS, block_cycles=5, **sizes)
        files: dict[str, bytes] = {}
        seen: dict[int, int] = {}
        for step in range(3000):
            name = f"file-{rng.randrange(3)}"
            files[name] = rng.randbytes(rng.choice([4, 4, 4, 700]))
            with fs.open(name, "wb") as file:
                file.write(files[name])
            plain = bytes(context.buffer)
            magics = sum(plain[at + 8 : at + 16] == b"littlefs" for at in (0, block_size))
            seen[magics] = seen.get(magics, 0) + 1
            if seen[magics] in (1, 2, 10) or step % 500 == 499:
                assert_read(plain, options, files, rng)
        if len(seen) < 3:
            sys.exit(f"{options}: blocks 0 and 1 did not lose their magics in turn: {seen}")
        print(f"ok {options}")


if __name__ == "__main__":
    main()
