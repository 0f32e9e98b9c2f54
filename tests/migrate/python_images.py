"""Writes unprotected filesystems with littlefs-python, for images.rs to convert.

Usage: python_images.py FOLDER
"""

import random
import sys
from pathlib import Path

from littlefs import LittleFS

for version in (0x20000, 0x20001):
    rng = random.Random(version)
    fs = LittleFS(block_size=512, block_count=96, disk_version=version, name_max=64)
    fs.makedirs("logs/température/empty")
    sizes = [0, 1, 60, 64, 480, 481, 512, 513, 4000] + [rng.randrange(30) for _ in range(30)]
    for index, size in enumerate(sizes):
        with fs.open(f"logs/{index}", "wb") as file:
            file.write(rng.randbytes(size))
        fs.setattr(f"logs/{index}", "t", rng.randbytes(4))
    for index in range(2, len(sizes), 4):
        fs.remove(f"logs/{index}")
    (Path(sys.argv[1]) / f"python-{version:x}.img").write_bytes(fs.context.buffer)
