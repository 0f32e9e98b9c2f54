# The static library for C. docs/firmware.md is the manual.

TARGET ?= host

.PHONY: lib always

lib: target/lib/$(TARGET)/libeccbd.a

# Cargo knows what is out of date.
target/lib/%/libeccbd.a: always
	CARGO='$(CARGO)' AR='$(AR)' scripts/build-lib $* $@
