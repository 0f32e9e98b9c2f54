/* The driver and the configuration that you already have. This chip is in RAM. */
#include <string.h>

#include "lfs.h"

static uint8_t chip[16][4096];

static int chip_read(const struct lfs_config *c, lfs_block_t block, lfs_off_t off, void *buffer,
                     lfs_size_t size) {
    (void)c;
    memcpy(buffer, &chip[block][off], size);
    return 0;
}

static int chip_prog(const struct lfs_config *c, lfs_block_t block, lfs_off_t off,
                     const void *buffer, lfs_size_t size) {
    (void)c;
    memcpy(&chip[block][off], buffer, size);
    return 0;
}

static int chip_erase(const struct lfs_config *c, lfs_block_t block) {
    memset(chip[block], 0xFF, c->block_size);
    return 0;
}

static int chip_sync(const struct lfs_config *c) {
    (void)c;
    return 0;
}

static const struct lfs_config flash = {
    .read = chip_read, .prog = chip_prog, .erase = chip_erase, .sync = chip_sync,
    .read_size = 1, .prog_size = 16, .block_size = 4096, .block_count = 16,
    .cache_size = 256, .lookahead_size = 16, .block_cycles = 500};

/* Stores a greeting, and flips a bit of it on the chip. Unmounts `lfs`. */
static int greet_and_flip(lfs_t *lfs) {
    lfs_file_t file;
    if (lfs_file_open(lfs, &file, "greeting", LFS_O_WRONLY | LFS_O_CREAT)) return 1;
    lfs_file_write(lfs, &file, "hello, orbit", 12);
    if (lfs_file_close(lfs, &file) || lfs_unmount(lfs)) return 1;
    for (uint8_t *byte = (uint8_t *)chip; byte < (uint8_t *)chip + sizeof chip - 5; byte++) {
        if (memcmp(byte, "hello", 5)) continue;
        *byte = 'j';
        break;
    }
    return 0;
}

static int read_greeting(lfs_t *lfs, char text[static 13]) {
    lfs_file_t file;
    if (lfs_file_open(lfs, &file, "greeting", LFS_O_RDONLY)) return 1;
    lfs_ssize_t size = lfs_file_read(lfs, &file, text, 12);
    text[12] = '\0';
    return lfs_file_close(lfs, &file) || size != 12;
}
