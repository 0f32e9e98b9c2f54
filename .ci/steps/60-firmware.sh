scripts/install-packages gcc-arm-none-eabi libnewlib-arm-none-eabi gcc-riscv64-unknown-elf \
    picolibc-riscv64-unknown-elf qemu-system-arm qemu-system-misc cmake python3 zlib1g-dev
# The first cross build may download Rust's source, which the others then share.
make lib TARGET=thumbv6m-none-eabi
make -j2 --output-sync test-firmware
make firmware-report REPORT_FLAGS=--strict
