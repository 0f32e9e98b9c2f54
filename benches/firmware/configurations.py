"""The rows of the firmware report. After adding one, run `make firmware-budgets`."""

from dataclasses import dataclass

CORES = {"cortex-m4": "Cortex-M4", "cortex-m0": "Cortex-M0", "rv32": "RV32IMAC"}
M4_ONLY = ("cortex-m4",)

SHOWN = {
    ("eccbd_mount.h", 64),
    ("eccbd_mount.h, scrub", 64),
    ("eccbd_mount.h, migration", 64),
    ("eccbd.h, crc32-hd6", 64),
    ("eccbd.h, crc32-hd6", 256),
    ("eccbd.h, crc32-hd6, fast", 64),
    ("eccbd.h, crc32-hd8", 128),
    ("eccbd.h, rs-8", 128),
    ("bch-4 alone", 523),
    ("bch-8 alone", 527),
    ("ramcrc32bd.h", 256),
    ("ramrsbd.h, rs-8", 128),
}


@dataclass(frozen=True)
class Configuration:
    name: str
    subject: str
    """Names benches/firmware/subjects/<subject>.c, and the shim csrc/<subject>.c."""
    code_size: int
    corrects: int
    defines: tuple[str, ...] = ()
    symbol_bits: int = 1
    cores: tuple[str, ...] = tuple(CORES)
    cases: int = 1600
    goal: str = "measure"
    """The target in benches/firmware/Makefile."""

    def is_shown(self, core: str) -> bool:
        """Whether the manual has this row."""
        return core == "cortex-m4" and (self.name, self.code_size) in SHOWN


TABLES = ("RAMCRC32BD_YES_TABLES",)
HD6 = ("CODE=eccbd_crc32_hd6",)
FAST = ("CODE=eccbd_crc32_hd6_fast",)
HEALTH = (*HD6, "HEALTH=1")

WHOLE = "measure-filesystem"

CONFIGURATIONS = [
    Configuration("eccbd_mount.h", "eccbd_mount", 64, 2, goal=WHOLE),
    Configuration("eccbd_mount.h, scrub", "eccbd_mount+eccbd_scrub", 64, 2, ("SCRUB",), goal=WHOLE),
    Configuration(
        "eccbd_mount.h, migration", "eccbd_mount+eccbd_migrate", 64, 2, ("MIGRATE",), goal=WHOLE
    ),
    Configuration("Nested loops", "baseline", 256, 2, cores=M4_ONLY, cases=64),
    Configuration("Nested loops", "baseline", 16, 3, cores=M4_ONLY, cases=64),
    Configuration("ramcrc32bd.h", "ramcrc32bd", 256, 2),
    Configuration("ramcrc32bd.h", "ramcrc32bd", 16, 3, cores=M4_ONLY),
    Configuration("ramcrc32bd.h, tables", "ramcrc32bd", 256, 2, TABLES),
    Configuration("ramcrc32bd.h, tables", "ramcrc32bd", 16, 3, TABLES, cores=M4_ONLY),
    Configuration("eccbd.h, crc32-hd6", "eccbd", 256, 2, HD6),
    Configuration("eccbd.h, crc32-hd6", "eccbd", 64, 2, HD6, cores=M4_ONLY),
    Configuration("eccbd.h, crc32-hd6", "eccbd", 32, 3, HD6, cores=M4_ONLY),
    Configuration("eccbd.h, crc32-hd6, fast", "eccbd", 256, 2, FAST),
    Configuration("eccbd.h, crc32-hd6, fast", "eccbd", 64, 2, FAST, cores=M4_ONLY),
    Configuration("eccbd.h, crc32-hd6, health", "eccbd", 256, 2, HEALTH, cores=M4_ONLY),
    Configuration("eccbd.h, crc32-hd6, health", "eccbd", 64, 2, HEALTH),
    Configuration("eccbd.h, crc32-hd8", "eccbd", 128, 3, ("CODE=eccbd_crc32_hd8",), cores=M4_ONLY),
    Configuration("ramrsbd.h, rs-8", "ramrsbd", 128, 4, symbol_bits=8),
    Configuration("eccbd.h, rs-8", "eccbd", 128, 4, ("CODE=eccbd_rs_8",), symbol_bits=8),
    Configuration("bch-4 alone", "codec", 523, 4, ("CODE=eccbd_bch_4",), cores=M4_ONLY),
    Configuration("bch-8 alone", "codec", 527, 8, ("CODE=eccbd_bch_8",), cases=400),
]
