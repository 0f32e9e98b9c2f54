// A small program on littlefs, which footprint.py links with the mount and without, and never runs.

#include "eccbd_mount.h"

#include <string.h>

#define BLOCK_SIZE 1024
#define BLOCK_COUNT 6

static uint8_t cells[BLOCK_COUNT][BLOCK_SIZE], caches[3][64], data[60];
static uint32_t lookahead[2];

static int driver_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t off, void *buffer,
                       lfs_size_t size) {
    (void)cfg;
    memcpy(buffer, &cells[block][off], size);
    return 0;
}

#ifndef LFS_READONLY
static int driver_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t off,
                       const void *buffer, lfs_size_t size) {
    (void)cfg;
    memcpy(&cells[block][off], buffer, size);
    return 0;
}

static int driver_erase(const struct lfs_config *cfg, lfs_block_t block) {
    memset(cells[block], 0xFF, cfg->block_size);
    return 0;
}

static int driver_sync(const struct lfs_config *cfg) {
    (void)cfg;
    return 0;
}
#endif

static const struct lfs_config flash = {
    .read = driver_read,
#ifndef LFS_READONLY
    .prog = driver_prog, .erase = driver_erase, .sync = driver_sync,
#endif
    .read_size = 16, .prog_size = 16, .block_size = BLOCK_SIZE, .block_count = BLOCK_COUNT,
    .block_cycles = 500, .cache_size = 64, .lookahead_size = sizeof lookahead,
    .read_buffer = caches[0], .prog_buffer = caches[1], .lookahead_buffer = lookahead};
static const struct lfs_file_config file_cfg = {.buffer = caches[2]};
static lfs_t lfs;
static lfs_file_t file;

#ifdef PROTECTED
static uint8_t scratch[128];
static const struct eccbd_config config = {
#ifdef MIRRORED
    .mirror = ECCBD_MIRROR,
#endif
    .code = &eccbd_crc32_hd6, .buffer = scratch, .buffer_size = sizeof scratch};
static eccbd_fs_t fs;
#define lfs_mount(lfs, cfg) eccbd_mount(&fs, lfs, cfg, &config)
#define lfs_format(lfs, cfg) eccbd_format(&fs, lfs, cfg, &config)
#endif

int main(void) {
#ifdef LFS_READONLY
    return lfs_mount(&lfs, &flash) || lfs_file_opencfg(&lfs, &file, "a", LFS_O_RDONLY, &file_cfg) ||
           lfs_file_read(&lfs, &file, data, sizeof data) < 0 || lfs_file_close(&lfs, &file);
#else
    if (lfs_mount(&lfs, &flash) && (lfs_format(&lfs, &flash) || lfs_mount(&lfs, &flash))) return 1;
    return lfs_file_opencfg(&lfs, &file, "a", LFS_O_RDWR | LFS_O_CREAT, &file_cfg) ||
           lfs_file_read(&lfs, &file, data, sizeof data) < 0 ||
           lfs_file_write(&lfs, &file, data, sizeof data) < 0 || lfs_file_close(&lfs, &file) ||
           lfs_mkdir(&lfs, "d") || lfs_rename(&lfs, "a", "d/a") || lfs_remove(&lfs, "d/a");
#endif
}
