/* Preprocess this with the firmware's compiler and flags, and it names the archive to link. */
#ifdef __ARM_PCS_VFP
#define ABI eabihf
#else
#define ABI eabi
#endif

#if defined(__ARM_ARCH_6M__) || defined(__ARM_ARCH_8M_BASE__)
thumbv6m-none-eabi
#elif defined(__ARM_ARCH_7M__)
thumbv7m-none-eabi
#elif defined(__ARM_ARCH_7EM__)
thumbv7em-none-ABI
#elif __ARM_ARCH_PROFILE == 'M'
thumbv8m.main-none-ABI
#elif __riscv_xlen == 32 && defined(__riscv_mul) && defined(__riscv_compressed) && \
    !defined(__riscv_float_abi_double) && !defined(__riscv_32e)
#ifdef __riscv_float_abi_single
riscv32imafc-unknown-none-elf
#elif defined(__riscv_atomic)
riscv32imac-unknown-none-elf
#else
riscv32imc-unknown-none-elf
#endif
#elif defined(__XTENSA__) && defined(ECCBD_CHIP)
xtensa-ECCBD_CHIP-none-elf
#elif defined(__LP64__) && (defined(__linux__) || defined(__APPLE__))
host
#else
#error "eccbd knows no archive for this core. Make a bundle that has one, and set ECCBD_TARGET."
#endif
