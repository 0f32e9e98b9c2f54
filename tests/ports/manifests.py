"""Checks the manifests of the unpacked bundle that is named, each with its ecosystem's own code."""

import os
import subprocess
import sys
from pathlib import Path

from esp_kconfiglib import Kconfig
from idf_component_tools.manager import ManifestManager
from platformio.package.manifest.parser import ManifestParserFactory
from platformio.package.manifest.schema import ManifestSchema
from ruamel.yaml import YAML

os.chdir(sys.argv[1])

versions = {str(ManifestManager(Path("."), "eccbd").load().version)}
for name in ["library.json", "library.properties"]:
    manifest = ManifestSchema().load_manifest(ManifestParserFactory.new_from_file(name).as_dict())
    versions.add(manifest["version"])
assert versions == {sys.argv[2]}, versions

subprocess.run([sys.executable, "-m", "kconfcheck", "Kconfig", "Kconfig.options"], check=True)
assert Kconfig("Kconfig").syms["ECCBD_CODE"].str_value == "eccbd_crc32_hd6"

# The schema of module.yml is in Zephyr's tree, and in no package.
build = YAML().load(Path("zephyr/module.yml"))["build"]
assert Path(build["cmake"], "CMakeLists.txt").exists()
Path("Kconfig.test").write_text(f"""mainmenu "test"
config FILE_SYSTEM_LITTLEFS
    bool
    default y
source "{build["kconfig"]}"
""")
zephyr = Kconfig("Kconfig.test").syms
assert zephyr["MAIN_STACK_SIZE"].str_value == ""
for option in ["ECCBD", "ECCBD_MIRROR"]:
    zephyr[option].set_value("y")
    assert zephyr["MAIN_STACK_SIZE"].str_value == zephyr["ECCBD_LEAST_MAIN_STACK_SIZE"].str_value != ""
assert zephyr["ECCBD_SCRUB"].str_value == "y"
