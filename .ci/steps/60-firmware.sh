scripts/install-packages gcc-arm-none-eabi libnewlib-arm-none-eabi gcc-riscv64-unknown-elf \
    picolibc-riscv64-unknown-elf qemu-system-arm qemu-system-misc cmake python3
make test-firmware
make firmware-report REPORT_FLAGS=--strict
