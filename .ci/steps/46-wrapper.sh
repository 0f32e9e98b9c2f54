# Firmware that has never heard of eccbd gets it from the linker.
scripts/install-packages cmake
python3 -c 'import ensurepip' 2>/dev/null || scripts/install-packages python3-venv
make test-wrap test-wrap-python
