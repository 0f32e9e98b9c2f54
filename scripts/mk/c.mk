# The C interface under a C compiler. `cargo test --test c_api` tests it in depth.

C_OUT := target/c
C_LIB := target/lib/host/libeccbd.a
C_HEADERS := $(wildcard csrc/*.h tests/c/*.h)
C_WARNINGS := -Wall -Wextra -Werror -pedantic
C_SANITIZERS := -g -fsanitize=address,undefined -fno-sanitize-recover=all
C_LITTLEFS := -I$(LITTLEFS_DIR) -DLFS_NO_DEBUG -DLFS_NO_WARN -DLFS_NO_ERROR
C_COMPILE := $(CC) -std=c99 $(C_WARNINGS) -Icsrc
C_OBJECTS := lfs.o lfs_util.o eccbd.o eccbd_mount.o eccbd_scrub.o

# Each combination is named by its flags, such as with-THREADSAFE-READONLY.
c_combinations = $(if $1,$(foreach rest,$(call c_combinations,$(wordlist 2,$(words $1),$1)), \
	$(rest) $(rest)-$(firstword $1)),with)
C_COMBINATIONS := $(call c_combinations,THREADSAFE MULTIVERSION READONLY NO_MALLOC)
c_defines = $(addprefix -DLFS_,$(filter-out with,$(subst -, ,$1)))

C_EXAMPLES := $(basename $(notdir $(wildcard examples/c/*.c)))

.PHONY: test-c test-littlefs-suite

# littlefs and the shims, under the sanitizers.
define c_combination
$(C_OUT)/$1/%.o: csrc/%.c $(C_HEADERS) $(LITTLEFS_DIR)/lfs.c
	@mkdir -p $$(@D)
	@$(C_COMPILE) -Wshadow -Wcast-qual $(C_SANITIZERS) $(C_LITTLEFS) $(call c_defines,$1) -c $$< -o $$@

$(C_OUT)/$1/lfs.o $(C_OUT)/$1/lfs_util.o: $(C_OUT)/$1/%.o: $(LITTLEFS_DIR)/lfs.c
	@mkdir -p $$(@D)
	@$(CC) -std=c99 $(C_LITTLEFS) $(call c_defines,$1) -c $(LITTLEFS_DIR)/$$*.c -o $$@

test-c:: $(C_OBJECTS:%=$(C_OUT)/$1/%) $(C_LIB)
	@for compiler in '$(CC) -std=c99 -x c' '$(CXX) -std=c++11 -x c++'; do \
		$$$$compiler $(C_WARNINGS) -Icsrc $(C_SANITIZERS) $(C_LITTLEFS) $(call c_defines,$1) \
			tests/c/flags.c -x none $$^ -o $(C_OUT)/$1/flags \
		&& $(C_OUT)/$1/flags tests/data/two-flips-everywhere.img || exit; \
	done
	@echo 'ok: C99 and C++, $1'
endef
$(foreach combination,$(C_COMBINATIONS),$(eval $(call c_combination,$(combination))))

# Each example gets every shim, and takes from the archive those that it needs.
$(C_OUT)/shims.a: $(addprefix $(C_OUT)/with/,lfs.o lfs_util.o \
		$(patsubst csrc/%.c,%.o,$(wildcard csrc/*.c)))
	@rm -f $@ && $(AR) rcs $@ $^

$(C_OUT)/example-%: examples/c/%.c $(C_OUT)/shims.a $(C_LIB)
	@$(C_COMPILE) $(C_SANITIZERS) $(C_LITTLEFS) $^ -o $@

test-c:: $(C_EXAMPLES:%=$(C_OUT)/example-%)
	@for example in $^; do $$example >$$example.out || exit; echo "ok: $$example"; done
	grep -q '^hello, orbit .*: 1)$$' $(C_OUT)/example-eccbd.out
	grep -q '^hello, orbit .*: 1)$$' $(C_OUT)/example-mount.out
	grep -q '^refreshed /$$' $(C_OUT)/example-mount.out
	grep -q '^hello, orbit (upper side only)$$' $(C_OUT)/example-mirror.out

test-c:: tests/c/threads.c $(C_OBJECTS:%=$(C_OUT)/with-THREADSAFE/%) $(C_LIB)
	@$(C_COMPILE) $(C_SANITIZERS) $(C_LITTLEFS) -DLFS_THREADSAFE -pthread $^ -o $(C_OUT)/threads
	$(C_OUT)/threads create
	$(C_OUT)/threads mount

# The programs of releases 0.1 and 0.2, rebuilt. Each edit is an upgrade step in CHANGELOG.md.
test-c:: tests/c/frozen/program.c $(C_OUT)/shims.a $(C_LIB)
	@sed 's/last_event.kind == 3/last_event.kind == 2/; s/health->torn_or_last/health->damaged/' $< \
		| $(C_COMPILE) $(C_SANITIZERS) $(C_LITTLEFS) -DWITH_LITTLEFS -I$(<D) -xc - -xnone \
		$(filter %.a,$^) -o $(C_OUT)/frozen-0.1
	$(C_OUT)/frozen-0.1

test-c:: tests/c/frozen-0.2/program.c $(C_OUT)/shims.a $(C_LIB)
	@sed 's/ && eccbd_format(&fs, &lfs, &nor, &crc) == LFS_ERR_EXIST//' $< \
		| $(C_COMPILE) $(C_SANITIZERS) $(C_LITTLEFS) -I$(<D) -xc - -xnone $(filter %.a,$^) \
		-Wl,--wrap=lfs_mount,--wrap=lfs_format,--wrap=lfs_unmount,--wrap=lfs_stat -o $(C_OUT)/frozen-0.2
	$(C_OUT)/frozen-0.2 tests/data/0.2

test-c:: tests/c/frozen-0.3/program.c $(C_OUT)/shims.a $(C_LIB)
	@$(C_COMPILE) $(C_SANITIZERS) $(C_LITTLEFS) $^ -o $(C_OUT)/frozen-0.3
	$(C_OUT)/frozen-0.3 tests/data/0.3

test-c:: $(C_OUT)/with/lfs_util.o $(C_LIB)
	@for compiler in '$(CC) -std=c99 -x c' '$(CXX) -std=c++11 -x c++'; do \
		$$compiler $(C_WARNINGS) -Icsrc $(C_SANITIZERS) $(C_LITTLEFS) tests/c/routines.c \
			-x none $^ -lz -o $(C_OUT)/routines && $(C_OUT)/routines || exit; \
	done
	@echo 'ok: CRC routines'

RAMCRC32BD_CC = $(CC) -std=c99 -pedantic -Wall -Wextra -Werror -Icsrc -I$(LITTLEFS_DIR)
RAMCRC32BD_LIBS = $(LITTLEFS_DIR)/lfs_util.c target/lib/host/libeccbd.a

# Runs the example, and the shim under each of its macros, against the real archive.
test-c:: target/lib/host/libeccbd.a $(LITTLEFS_DIR)/lfs.c
	$(RAMCRC32BD_CC) -DLFS_NO_DEBUG examples/c/ramcrc32bd.c csrc/ramcrc32bd.c \
		$(LITTLEFS_DIR)/lfs.c $(RAMCRC32BD_LIBS) -o target/ramcrc32bd-example
	target/ramcrc32bd-example
	for flags in '' -DRAMCRC32BD_NO_TABLES '-DRAMCRC32BD_YES_TRACE -DLFS_THREADSAFE'; do \
		$(RAMCRC32BD_CC) $$flags tests/ramcrc32bd/macros.c $(RAMCRC32BD_LIBS) \
			-o target/ramcrc32bd-macros && target/ramcrc32bd-macros || exit; \
	done

RS_OUT = target/reed-solomon
RS_CC = $(CC) -std=c99 -Os -Wall -Wextra -Werror -Icsrc -I$(LITTLEFS_DIR) \
	$(LITTLEFS_DIR)/lfs.c $(LITTLEFS_DIR)/lfs_util.c

# The archive divides as firmware does, which `cargo test` on a host does not.
# The second program is the example for eccbd.h, with its code changed and nothing else.
test-c:: target/lib/host/libeccbd.a $(LITTLEFS_DIR)/lfs.c
	mkdir -p $(RS_OUT)
	$(RS_CC) -DRAMRSBD_YES_TRACE -fsanitize=address,undefined -fno-sanitize-recover=all \
		examples/c/ramrsbd.c csrc/ramrsbd.c $< -o $(RS_OUT)/ramrsbd
	$(RS_OUT)/ramrsbd
	sed 's/&eccbd_crc32_hd6/\&eccbd_rs_8/' examples/c/eccbd.c > $(RS_OUT)/eccbd.c
	grep -q eccbd_rs_8 $(RS_OUT)/eccbd.c
	$(RS_CC) -Iexamples/c $(RS_OUT)/eccbd.c csrc/eccbd.c $< -o $(RS_OUT)/eccbd
	$(RS_OUT)/eccbd | grep '^hello, orbit'

test-littlefs-suite: $(LITTLEFS_DIR)/lfs.c $(C_LIB)
	CC='$(CC)' tests/c/littlefs_suite/run $(LITTLEFS_DIR) $(C_LIB) $(C_OUT)/littlefs-suite
