python3 -c 'import ensurepip' 2>/dev/null || scripts/install-packages python3-venv
scripts/install-packages gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm
make test-bchlib test-nand-example
