"""littlefs-python, linked with the wrapper and otherwise as published.

Usage: littlefs_python.py ECCBD
"""

import random
import subprocess
import sys
import tempfile
from pathlib import Path

from littlefs import LittleFS, LittleFSError, UserContext

BLOCK, BLOCKS, CODEWORD = 4096, 64, 64
NOT_EMPTY, EXISTS = -39, -17
# The program and cache sizes of Zephyr, MicroPython, esp_littlefs and Arduino.
SIZES = [(16, 64), (32, 128), (128, 512), (256, 256)]

eccbd = sys.argv[1]
rng = random.Random(1)


def boot(image, prog, cache):
    """Mounts, and formats if that fails."""
    return LittleFS(
        context=UserContext(buffer=image),
        block_size=BLOCK,
        block_count=BLOCKS,
        read_size=prog,
        prog_size=prog,
        cache_size=cache,
    )


def flip_two_in_each_codeword(image):
    for start in range(0, len(image), CODEWORD):
        if image[start : start + CODEWORD] != b"\xff" * CODEWORD:
            for bit in rng.sample(range(8 * CODEWORD), 2):
                image[start + bit // 8] ^= 1 << bit % 8


def read(fs, path):
    with fs.open(path, "rb") as file:
        return file.read()


def scrub(fs):
    while True:
        try:
            fs.stat("/.eccbd-scrub")
        except LittleFSError as error:
            if error.code != NOT_EMPTY:
                return error.code


def unpacked(image, paths):
    """The files as the command reads them, when it is told that they are protected."""
    with tempfile.TemporaryDirectory() as name:
        dump, folder = Path(name, "dump.bin"), Path(name, "files")
        dump.write_bytes(image)
        command = [eccbd, "unpack", "--code", "crc32-hd6", dump, "--output", folder]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return {path: (folder / path).read_bytes() for path in paths}


for sizes in SIZES:
    files = {path: rng.randbytes(size) for path, size in [("a", 5), ("d/b", 700), ("d/c", 20000)]}
    image = bytearray(b"\xff" * BLOCK * BLOCKS)
    fs = boot(image, *sizes)
    fs.mkdir("d")
    for path, contents in files.items():
        with fs.open(path, "wb") as file:
            file.write(contents)
    fs.unmount()

    # Without the scrubs, a codeword would end with six flips.
    for _ in range(3):
        flip_two_in_each_codeword(image)
        assert unpacked(image, files) == files
        fs = boot(image, *sizes)
        assert {path: read(fs, path) for path in files} == files
        assert scrub(fs) == EXISTS
        fs.unmount()

    # Its constructor formats after any failed mount. Both of the root's blocks lose a codeword.
    fs = boot(image, *sizes)
    for value in range(3):
        fs.setattr("a", 1, bytes([value]))
    fs.unmount()
    for block in (0, 1):
        image[block * BLOCK + CODEWORD : block * BLOCK + 2 * CODEWORD] = rng.randbytes(CODEWORD)
    fs = boot(image, *sizes)
    with fs.open("later", "wb") as file:
        file.write(b"goes on")
    fs.unmount()
    # The root's files are taken out, and none is shown as it once was.
    fs = boot(image, *sizes)
    assert read(fs, "later") == b"goes on" and "a" not in fs.listdir("/")
    print("ok: programs of {} bytes and a cache of {}".format(*sizes))
