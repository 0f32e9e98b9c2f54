# Cross builds that run under QEMU. docs/firmware.md names the packages that they need.

CORES := cortex-m0 cortex-m4 cortex-m4f rv32
REPORT = LITTLEFS_DIR='$(LITTLEFS_DIR)' python3 benches/firmware/report.py
FOR_CORE = $(MAKE) -f benches/firmware/Makefile LITTLEFS_DIR='$(LITTLEFS_DIR)'

.PHONY: firmware-report firmware-budgets test-firmware

firmware-report: $(LITTLEFS_DIR)/lfs.c
	@$(REPORT) $(REPORT_FLAGS)

firmware-budgets: $(LITTLEFS_DIR)/lfs.c
	@$(REPORT) --record

# Overflow checks add panics, so the last link must fail.
test-firmware:: $(patsubst %,target/lib/%/libeccbd.a,host $(FIRMWARE_TARGETS)) $(LITTLEFS_DIR)/lfs.c
	benches/firmware/check-symbols $(filter %.a,$^)
	for core in $(CORES); do \
		$(FOR_CORE) CORE=$$core archives && \
		$(FOR_CORE) CORE=$$core link-everything routines tables || exit; \
	done
	CARGO_PROFILE_FIRMWARE_OVERFLOW_CHECKS=true CARGO_TARGET_DIR=target/panicking \
		scripts/build-lib host target/panicking/libeccbd.a 2>&1 | grep 'left a panic' >/dev/null
	echo 'int main(void) { return 0; }' \
		| $(CC) -xc - -xnone -u eccbd_read target/panicking/libeccbd.a -o target/panicking/a.out 2>&1 \
		| grep -q 'undefined reference to .eccbd_panic_is_reachable'

test-firmware:: $(LITTLEFS_DIR)/lfs.c
	for core in $(CORES); do \
		timeout 300 $(MAKE) -C examples/firmware run CORE=$$core \
			LITTLEFS_DIR='$(abspath $(LITTLEFS_DIR))' || exit; \
	done
	timeout 300 $(MAKE) -C examples/nand run LITTLEFS_DIR='$(abspath $(LITTLEFS_DIR))'
	tests/reed_solomon/unused-is-free.sh

CMAKE_EXAMPLE = cmake -S examples/firmware --toolchain board/cortex-m4f.cmake \
	-DLITTLEFS_DIR='$(abspath $(LITTLEFS_DIR))'

# From the sources, and natively through FetchContent.
test-firmware:: $(LITTLEFS_DIR)/lfs.c
	$(CMAKE_EXAMPLE) -B target/cmake/sources
	timeout 300 cmake --build target/cmake/sources --target run
	cmake -S benches/firmware/fetch-content -B target/cmake/fetched \
		-DLITTLEFS_DIR='$(abspath $(LITTLEFS_DIR))'
	cmake --build target/cmake/fetched --target run

CORTEX_M_TARGET := thumbv7em-none-eabihf

# The Rust example. littlefs2-sys runs bindgen, and libclang alone has no stdint.h for the target.
test-firmware:: libclang
	BINDGEN_EXTRA_CLANG_ARGS="-ffreestanding -isystem '$$(arm-none-eabi-gcc -print-file-name=include)'" \
		scripts/cross-cargo $(CORTEX_M_TARGET) build --release --locked \
		--manifest-path examples/cortex-m/Cargo.toml --target-dir target/cortex-m
	timeout 60 qemu-system-arm -machine mps2-an386 -display none -monitor none -serial none \
		-nic none -semihosting-config enable=on,target=native \
		-kernel target/cortex-m/$(CORTEX_M_TARGET)/release/eccbd-cortex-m-example
