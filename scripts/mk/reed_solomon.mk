# Reed-Solomon from C. The archive divides as firmware does, which `cargo test` on a host does not.

RS_OUT = target/reed-solomon
RS_CC = $(CC) -std=c99 -Os -Wall -Wextra -Werror -Icsrc -I$(LITTLEFS_DIR) \
	$(LITTLEFS_DIR)/lfs.c $(LITTLEFS_DIR)/lfs_util.c

.PHONY: test-reed-solomon

# The second program is the example for eccbd.h, with its code changed and nothing else.
test-reed-solomon: target/lib/host/libeccbd.a $(LITTLEFS_DIR)/lfs.c
	mkdir -p $(RS_OUT)
	$(RS_CC) -DRAMRSBD_YES_TRACE -fsanitize=address,undefined -fno-sanitize-recover=all \
		examples/c/ramrsbd.c csrc/ramrsbd.c $< -o $(RS_OUT)/ramrsbd
	$(RS_OUT)/ramrsbd
	sed 's/&eccbd_crc32_hd6/\&eccbd_rs_8/' examples/c/eccbd.c > $(RS_OUT)/eccbd.c
	grep -q eccbd_rs_8 $(RS_OUT)/eccbd.c
	$(RS_CC) -Iexamples/c $(RS_OUT)/eccbd.c csrc/eccbd.c $< -o $(RS_OUT)/eccbd
	$(RS_OUT)/eccbd | grep '^hello, orbit'
	tests/reed_solomon/unused-is-free.sh
