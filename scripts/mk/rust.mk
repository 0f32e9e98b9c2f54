# The Rust examples. The one for Cortex-M4 needs arm-none-eabi-gcc, newlib, libclang and QEMU.

CORTEX_M_TARGET := thumbv7em-none-eabihf

.PHONY: rust-example cortex-m-example

rust-example: libclang
	$(CARGO) run --locked --example littlefs2

# littlefs2-sys runs bindgen, and libclang alone has no stdint.h for the target.
cortex-m-example: libclang
	BINDGEN_EXTRA_CLANG_ARGS="-ffreestanding -isystem '$$(arm-none-eabi-gcc -print-file-name=include)'" \
		scripts/cross-cargo $(CORTEX_M_TARGET) build --release --locked \
		--manifest-path examples/cortex-m/Cargo.toml --target-dir target/cortex-m
	timeout 60 qemu-system-arm -machine mps2-an386 -display none -monitor none -serial none \
		-nic none -semihosting-config enable=on,target=native \
		-kernel target/cortex-m/$(CORTEX_M_TARGET)/release/eccbd-cortex-m-example
