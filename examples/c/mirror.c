/* The mirror: two chips as one driver. The first dies, and the file is still there. */
#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#include "eccbd_mount.h"

enum { BLOCK = 4096, PER_CHIP = 8 };

/* These stand for the driver that you have, with a choice of chip. */
static uint8_t chips[2][PER_CHIP * BLOCK];
static bool is_dead[2];

static int spi_read(int chip, uint32_t address, void *buffer, uint32_t size) {
    if (!is_dead[chip]) memcpy(buffer, &chips[chip][address], size);
    return is_dead[chip] ? LFS_ERR_IO : 0;
}

static int spi_prog(int chip, uint32_t address, const void *buffer, uint32_t size) {
    if (!is_dead[chip]) memcpy(&chips[chip][address], buffer, size);
    return is_dead[chip] ? LFS_ERR_IO : 0;
}

static int spi_erase(int chip, uint32_t address) {
    if (!is_dead[chip]) memset(&chips[chip][address], 0xFF, BLOCK);
    return is_dead[chip] ? LFS_ERR_IO : 0;
}

static int both_read(const struct lfs_config *c, lfs_block_t block, lfs_off_t off, void *buffer,
                     lfs_size_t size) {
    return spi_read(block / PER_CHIP, block % PER_CHIP * c->block_size + off, buffer, size);
}

static int both_prog(const struct lfs_config *c, lfs_block_t block, lfs_off_t off,
                     const void *buffer, lfs_size_t size) {
    return spi_prog(block / PER_CHIP, block % PER_CHIP * c->block_size + off, buffer, size);
}

static int both_erase(const struct lfs_config *c, lfs_block_t block) {
    return spi_erase(block / PER_CHIP, block % PER_CHIP * c->block_size);
}

static int both_sync(const struct lfs_config *c) {
    (void)c;
    return 0;
}

static const struct lfs_config flash = {
    .read = both_read, .prog = both_prog, .erase = both_erase, .sync = both_sync,
    .read_size = 1, .prog_size = 16, .block_size = BLOCK, .block_count = 2 * PER_CHIP,
    .cache_size = 256, .lookahead_size = 16, .block_cycles = 500};

static uint8_t scratch[256 + 64];
static const struct eccbd_config config = {
    .code = &eccbd_crc32_hd6, .buffer = scratch, .buffer_size = sizeof scratch,
    .mirror = ECCBD_MIRROR};

int main(void) {
    static eccbd_fs_t fs;
    static lfs_t lfs;
    lfs_file_t file;
    char text[13] = "";
    memset(chips, 0xFF, sizeof chips);
    if (eccbd_format(&fs, &lfs, &flash, &config) || eccbd_mount(&fs, &lfs, &flash, &config) ||
        lfs_file_open(&lfs, &file, "greeting", LFS_O_WRONLY | LFS_O_CREAT) ||
        lfs_file_write(&lfs, &file, "hello, orbit", 12) != 12 || lfs_file_close(&lfs, &file) ||
        lfs_unmount(&lfs)) {
        return 1;
    }

    is_dead[0] = true;
    if (eccbd_mount(&fs, &lfs, &flash, &config) ||
        lfs_file_open(&lfs, &file, "greeting", LFS_O_RDONLY) ||
        lfs_file_read(&lfs, &file, text, 12) != 12 || lfs_file_close(&lfs, &file)) {
        return 1;
    }
    printf("%s (%s)\n", text, fs.ecc.mirror.sides == ECCBD_UPPER_SIDE ? "upper side only" : "both");
    return lfs_unmount(&lfs);
}
