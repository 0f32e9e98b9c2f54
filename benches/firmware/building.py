"""Runs the compilers and benches/firmware/Makefile, from the top folder."""

import subprocess
import sys
from pathlib import Path

OUT = Path("target/firmware-report")


def run(*command: str) -> str:
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def make(core: str, *arguments: str) -> str:
    # A prebuilt core library gives slightly different code, and not every machine can get one.
    settings = [f"CORE={core}", "ECCBD_BUILD_CORE=1", f"LIBECCBD={OUT / core}/libeccbd.a"]
    if core == "cortex-m4":
        # call_graph.py tells indirect calls apart by their source lines.
        settings.append("RUSTC_FLAGS=-Cdebuginfo=line-tables-only")
    return run("make", "-s", "-f", "benches/firmware/Makefile", *settings, *arguments)
