# The wrapper. docs/wrapper.md is the manual.

WRAP_OUT := target/wrap
WRAP_LIB := target/lib/host/libeccbd.a
WRAP_INPUTS := $(wildcard csrc/* tests/wrap/*.[ch]) $(WRAP_LIB) $(WRAP_OUT)/liblfs.a
WRAP_QUIET := -DLFS_NO_DEBUG -DLFS_NO_WARN -DLFS_NO_ERROR
WRAP_CC = $(CC) -std=c99 -Wall -Wextra -Werror -pedantic -Wshadow -Icsrc -I$(LITTLEFS_DIR)
WRAP_CHECKED_CC = $(WRAP_CC) -g -fsanitize=address,undefined -fno-sanitize-recover=all -pthread
WRAP_LIBS := $(WRAP_OUT)/liblfs.a $(WRAP_LIB)
WRAP_FLAGS := -Wl,--wrap=lfs_mount,--wrap=lfs_format,--wrap=lfs_unmount
WRAP_SCRUB_FLAGS := $(WRAP_FLAGS),--wrap=lfs_stat

.PHONY: test-wrap

$(WRAP_OUT)/liblfs.a: $(LITTLEFS_DIR)/lfs.c
	mkdir -p $(@D)
	cd $(@D) && $(CC) $(WRAP_QUIET) -c $(abspath $(LITTLEFS_DIR))/lfs*.c && $(AR) rcs $(@F) lfs*.o

test-wrap:: $(WRAP_INPUTS)
	$(WRAP_CHECKED_CC) tests/wrap/slots.c csrc/eccbd_mount.c csrc/eccbd_wrap.c \
		$(WRAP_LIBS) $(WRAP_FLAGS) -o $(WRAP_OUT)/slots && $(WRAP_OUT)/slots
	$(WRAP_CHECKED_CC) -DECCBD_WRAP_EVICT tests/wrap/evict.c csrc/eccbd_mount.c csrc/eccbd_wrap.c \
		$(WRAP_LIBS) $(WRAP_FLAGS) -o $(WRAP_OUT)/evict && $(WRAP_OUT)/evict
	$(WRAP_CHECKED_CC) tests/wrap/moved_root.c csrc/eccbd_mount.c csrc/eccbd_wrap.c \
		$(WRAP_LIBS) $(WRAP_FLAGS) -o $(WRAP_OUT)/moved_root && $(WRAP_OUT)/moved_root
	$(WRAP_CHECKED_CC) tests/wrap/macros.c csrc/eccbd_mount.c \
		$(WRAP_LIBS) $(WRAP_FLAGS) -o $(WRAP_OUT)/macros && $(WRAP_OUT)/macros
	$(WRAP_CHECKED_CC) tests/wrap/scrub.c $(addprefix csrc/eccbd_,mount.c scrub.c wrap.c) \
		$(WRAP_LIBS) $(WRAP_SCRUB_FLAGS) -o $(WRAP_OUT)/scrub && $(WRAP_OUT)/scrub
	$(WRAP_CHECKED_CC) -DECCBD_WRAP_MIRROR tests/wrap/mirror.c \
		$(addprefix csrc/eccbd_,mount.c scrub.c wrap.c wrap_scrub.c) \
		$(WRAP_LIBS) $(WRAP_SCRUB_FLAGS) -o $(WRAP_OUT)/mirror && $(WRAP_OUT)/mirror

# With no flag; with three, which must leave the scrub out; and renamed, under link-time
# optimisation.
test-wrap:: $(WRAP_INPUTS)
	$(WRAP_CC) tests/wrap/firmware.c csrc/*.c $(WRAP_LIBS) -o $(WRAP_OUT)/unwrapped
	$(WRAP_OUT)/unwrapped unprotected
	$(WRAP_CC) tests/wrap/firmware.c csrc/eccbd*.c $(WRAP_LIBS) $(WRAP_FLAGS) -Wl,--gc-sections \
		-o $(WRAP_OUT)/wrapped && $(WRAP_OUT)/wrapped
	nm $(WRAP_OUT)/unwrapped | grep -q scrub && ! nm $(WRAP_OUT)/wrapped | grep scrub
	$(CC) -flto $(WRAP_QUIET) -c $(LITTLEFS_DIR)/lfs.c -o $(WRAP_OUT)/renamed.o \
		$(foreach call,mount format unmount stat,-Dlfs_$(call)=eccbd_real_lfs_$(call))
	$(WRAP_CC) -flto -DECCBD_WRAP_RENAMED -DECCBD_WRAP_SCRUB -DSCRUBS tests/wrap/firmware.c \
		csrc/eccbd*.c $(WRAP_OUT)/renamed.o $(WRAP_OUT)/lfs_util.o $(WRAP_LIB) \
		-o $(WRAP_OUT)/renamed && $(WRAP_OUT)/renamed
	for flags in -DLFS_READONLY -DLFS_THREADSAFE '-DLFS_NO_MALLOC -DLFS_MULTIVERSION'; do \
		$(WRAP_CC) -Wcast-qual $$flags -fsyntax-only csrc/eccbd_wrap*.c || exit; \
	done

WRAP_LFS2 := $(WRAP_OUT)/lfs2

# littlefs and the test get the prefix, and csrc/ only the macro.
test-wrap:: $(WRAP_INPUTS)
	mkdir -p $(WRAP_LFS2)
	for file in $(LITTLEFS_DIR)/lfs*.[ch] tests/wrap/firmware.c tests/wrap/rig.h; do \
		sed 's/\blfs/lfs2/g; s/\bLFS_/LFS2_/g; s|\.\./c/||' $$file \
			>$(WRAP_LFS2)/$$(basename $$file | sed 's/^lfs/lfs2/') || exit; \
	done
	$(CC) -Wall -Wextra -Werror -DECCBD_LFS2 -I$(WRAP_LFS2) -fsyntax-only csrc/eccbd*.c

WRAP_CMAKE = cmake -S tests/wrap -DECCBD_DIR='$(abspath $(WRAP_OUT))/bundle'

# Under both prefixes. From a bundle, so that the archive is not built again.
test-wrap:: $(WRAP_INPUTS)
	mkdir -p $(WRAP_OUT)/bundle/lib/host
	cp -R CMakeLists.txt cmake csrc $(WRAP_OUT)/bundle && cp $(WRAP_LIB) $(WRAP_OUT)/bundle/lib/host
	$(WRAP_CMAKE) -B $(WRAP_OUT)/cmake -DLITTLEFS_DIR='$(abspath $(LITTLEFS_DIR))'
	$(WRAP_CMAKE) -B $(WRAP_OUT)/cmake2 -DLITTLEFS_DIR='$(abspath $(WRAP_LFS2))' \
		-DFIRMWARE='$(abspath $(WRAP_LFS2))/firmware.c' -DECCBD_LFS_PREFIX=lfs2 -DECCBD_SHIMS=eccbd
	for build in $(WRAP_OUT)/cmake $(WRAP_OUT)/cmake2; do \
		cmake --build $$build && $$build/wrapped && $$build/scrubbed || exit; \
	done
