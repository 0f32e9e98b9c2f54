# Other releases of littlefs. vendor/README.md says where they come from.

LITTLEFS_VERSIONS := 2.2 2.8 2.9.3 2.11
LITTLEFS_COPIES := $(LITTLEFS_VERSIONS:%=target/littlefs/%/lfs.c)

.PHONY: littlefs-versions

littlefs-versions: $(LITTLEFS_COPIES) target/littlefs/prefixed/lfs2.c

$(LITTLEFS_COPIES): target/littlefs/%/lfs.c:
	CARGO='$(CARGO)' scripts/fetch-littlefs $* $(@D)

# With lfs2_ for lfs_, as MicroPython and Mbed OS have it.
target/littlefs/prefixed/lfs2.c: target/littlefs/2.11/lfs.c
	@mkdir -p $(@D)
	@for file in _util.h _util.c .h .c; do \
		sed -E 's/\b(lfs|LFS)/\12/g' $(<D)/lfs$$file >$(@D)/lfs2$$file || exit; \
	done
