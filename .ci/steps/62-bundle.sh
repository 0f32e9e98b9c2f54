# The bundle, unpacked, with no Rust on the path. 60-firmware.sh installs its other packages.
python3 -c 'import ensurepip' 2>/dev/null || scripts/install-packages python3-venv
scripts/install-packages arduino-builder
make test-bundle
