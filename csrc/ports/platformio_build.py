"""Gives a PlatformIO project the archive for its core, and the wrapper's link flags."""

import subprocess
import sys
from pathlib import Path

from SCons.Script import Import  # type: ignore

Import("env", "pio_lib_builder")
env, top = globals()["env"], Path(globals()["pio_lib_builder"].path)
frameworks = env.get("PIOFRAMEWORK", [])
sources = ["+<csrc/eccbd*.c>"]
wrapped = ["lfs_mount", "lfs_format", "lfs_unmount", "lfs_stat"]

if "zephyr" in frameworks or env["PIOPLATFORM"] == "espressif32":
    sys.exit("eccbd: add it as a Zephyr module or an ESP-IDF component here, not as a library.")
if "arduino" in frameworks and env.BoardConfig().get("build.core", "") == "earlephilhower":
    core = Path(env.PioPlatform().get_package_dir("framework-arduinopico"))
    env.Append(CPPPATH=[str(core / "libraries/LittleFS/lib/littlefs")])
    sources.append("+<src/pico.c>")
    wrapped.append("picoOTA")


def detect_target() -> str:
    flags = [flag for flag in env.subst("$CCFLAGS $CFLAGS").split() if flag.startswith("-m")]
    command = [env.WhereIs("$CC"), *flags, "-E", "-P", str(top / "target.h")]
    return "".join(subprocess.check_output(command, text=True).split())


target = env.GetProjectOption("custom_eccbd_target", "") or detect_target()
archive = top / "lib" / target / "libeccbd.a"
if not archive.exists():
    sys.exit(f"eccbd: this bundle has no archive for {target}. Make one with DIST_TARGETS={target}.")
env.Replace(SRC_FILTER=sources)
env.Append(LIBS=[env.File(str(archive))], LINKFLAGS=[f"-Wl,--wrap={name}" for name in wrapped])
