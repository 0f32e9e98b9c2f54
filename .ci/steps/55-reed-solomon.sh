scripts/install-packages binutils-arm-none-eabi
make test-reed-solomon
