/* littlefs in RAM, set up as for ramrsbd: a word of a file is wiped, and comes back. */
#include <stdio.h>
#include <string.h>

#include "lfs.h"
#include "ramrsbd.h"

static ramrsbd_t ram;
static const struct ramrsbd_config ram_config = {
    .code_size = 128, .ecc_size = 8, .erase_size = 4096, .erase_count = 16};

/* littlefs sees the data alone: 120 bytes of each codeword. */
static const struct lfs_config cfg = {
    .context = &ram,
    .read = ramrsbd_read, .prog = ramrsbd_prog, .erase = ramrsbd_erase, .sync = ramrsbd_sync,
    .read_size = 120, .prog_size = 120, .cache_size = 120,
    .block_size = 4096 / 128 * 120, .block_count = 16,
    .block_cycles = -1, .lookahead_size = 16};

static int wipe(const char *word) {
    size_t len = strlen(word), size = ram_config.erase_size * ram_config.erase_count;
    for (size_t at = 0; at + len <= size; at++) {
        if (!memcmp(&ram.buffer[at], word, len)) {
            memset(&ram.buffer[at], 0, len);
            return 0;
        }
    }
    return 1;
}

int main(void) {
    static const char greeting[] = "hello, Mars";
    char text[sizeof greeting] = "";
    lfs_t lfs;
    lfs_file_t file;

    if (ramrsbd_create(&cfg, &ram_config) || lfs_format(&lfs, &cfg) || lfs_mount(&lfs, &cfg) ||
        lfs_file_open(&lfs, &file, "greeting", LFS_O_WRONLY | LFS_O_CREAT)) {
        return 1;
    }
    lfs_file_write(&lfs, &file, greeting, sizeof greeting);
    if (lfs_file_close(&lfs, &file) || lfs_unmount(&lfs) || wipe("Mars")) return 1;

    if (lfs_mount(&lfs, &cfg) || lfs_file_open(&lfs, &file, "greeting", LFS_O_RDONLY)) return 1;
    lfs_file_read(&lfs, &file, text, sizeof text);
    if (lfs_file_close(&lfs, &file) || lfs_unmount(&lfs)) return 1;
    puts(text);
    return ramrsbd_destroy(&cfg) || strcmp(text, greeting);
}
