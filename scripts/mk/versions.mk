# Other releases of littlefs. vendor/README.md says where they come from.

LITTLEFS_VERSIONS := 2.2 2.8 2.9.3 2.11
LITTLEFS_COPIES := $(LITTLEFS_VERSIONS:%=target/littlefs/%/lfs.c)

$(LITTLEFS_COPIES): target/littlefs/%/lfs.c:
	CARGO='$(CARGO)' scripts/fetch-littlefs $* $(@D)

# With lfs2_ for lfs_, as MicroPython and Mbed OS have it.
add_prefix = sed -E 's/\b(lfs|LFS)/\12/g'

target/littlefs/prefixed/lfs2.c: target/littlefs/2.11/lfs.c
	@mkdir -p $(@D)
	@for file in _util.h _util.c .h .c; do \
		$(add_prefix) $(<D)/lfs$$file >$(@D)/lfs2$$file || exit; \
	done

VERSIONS_OUT := target/c/versions
VERSIONS_LIB := target/lib/host/libeccbd.a
VERSIONS_SHIMS := csrc/eccbd.c csrc/eccbd_mount.c csrc/eccbd_scrub.c
# $1 is LFS or LFS2. Asserts stay on.
versions_flags = -std=c99 -Icsrc -Itests/c -I$(<D) $(addprefix -D$1_,NO_DEBUG NO_WARN NO_ERROR \
	$(if $(findstring /2.2/,$<),,MULTIVERSION))

.PHONY: test-littlefs-versions

test-littlefs-versions:: $(LITTLEFS_VERSIONS:%=$(VERSIONS_OUT)/%.ok)

$(VERSIONS_OUT)/%.ok: target/littlefs/%/lfs.c $(VERSIONS_LIB) always
	@mkdir -p $(VERSIONS_OUT)
	@$(CC) $(call versions_flags,LFS) -r $< $(<D)/lfs_util.c -o $(VERSIONS_OUT)/$*.o
	@$(CC) $(call versions_flags,LFS) $(C_WARNINGS) tests/c/versions.c $(VERSIONS_SHIMS) \
		$(VERSIONS_OUT)/$*.o $(VERSIONS_LIB) -o $(VERSIONS_OUT)/$*
	@$(VERSIONS_OUT)/$* && echo 'ok: littlefs $*'

test-littlefs-versions:: target/littlefs/prefixed/lfs2.c $(VERSIONS_LIB)
	@mkdir -p $(VERSIONS_OUT)
	@$(add_prefix) tests/c/versions.c >$(VERSIONS_OUT)/prefixed.c
	@$(CC) $(call versions_flags,LFS2) -DECCBD_LFS2 $(C_WARNINGS) -fsyntax-only csrc/eccbd*.c
	@$(CC) $(call versions_flags,LFS2) -DECCBD_LFS2 $(C_WARNINGS) $(VERSIONS_OUT)/prefixed.c \
		$(VERSIONS_SHIMS) $< $(<D)/lfs2_util.c $(VERSIONS_LIB) -o $(VERSIONS_OUT)/prefixed
	@$(VERSIONS_OUT)/prefixed && echo 'ok: littlefs with the prefix lfs2_'

test-littlefs-versions:: target/littlefs/2.11/lfs.c
	@mkdir -p $(VERSIONS_OUT)/unsupported
	@for version in 0x00010007 0x00020001 0x00030000 0x0002000c; do \
		sed "s/^#define LFS_VERSION .*/#define LFS_VERSION $$version/" $(<D)/lfs.h \
			>$(VERSIONS_OUT)/unsupported/lfs.h; \
		for shim in $(VERSIONS_SHIMS); do \
			$(CC) -I$(VERSIONS_OUT)/unsupported $(call versions_flags,LFS) -fsyntax-only $$shim 2>&1 \
				| grep -Eq 'error.*eccbd (needs littlefs 2.2|is tested up to)' || exit; \
		done; \
	done
	@$(CC) -I$(VERSIONS_OUT)/unsupported $(call versions_flags,LFS) -DECCBD_UNTESTED_LITTLEFS \
		-fsyntax-only $(VERSIONS_SHIMS)
	@echo 'ok: other versions get a message'
