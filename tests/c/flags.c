/*
 * Two devices at once, under whichever of littlefs's flags this is compiled with. It is both C99
 * and C++. The argument is tests/data/two-flips-everywhere.img.
 */
#include <string.h>

#include "check.h"
#include "eccbd.h"
#include "eccbd_crc.h"
#include "eccbd_scrub.h"

#define BLOCK_SIZE 4096
#define BLOCK_COUNT 16

struct device {
    uint8_t cells[BLOCK_COUNT][BLOCK_SIZE];
    int is_locked;
    struct lfs_config lower, cfg;
    eccbd_t ecc;
    struct eccbd_health health;
    uint8_t scratch[128], caches[3][128], lookahead[8];
    struct lfs_file_config file_cfg;
    lfs_t lfs;
};

static struct device *device_of(const struct lfs_config *cfg) {
    struct device *device = (struct device *)cfg->context;
    CHECK(cfg == &device->lower);
    return device;
}

static uint8_t *cells(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset) {
#ifdef LFS_THREADSAFE
    CHECK(device_of(cfg)->is_locked);
#endif
    return &device_of(cfg)->cells[block][offset];
}

static int read_cells(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                      void *buffer, lfs_size_t size) {
    memcpy(buffer, cells(cfg, block, offset), size);
    return 0;
}

#ifndef LFS_READONLY
static int prog_cells(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                      const void *buffer, lfs_size_t size) {
    uint8_t *target = cells(cfg, block, offset);
    for (lfs_size_t i = 0; i < size; i++) target[i] &= ((const uint8_t *)buffer)[i];
    return 0;
}

static int erase_cells(const struct lfs_config *cfg, lfs_block_t block) {
    memset(cells(cfg, block, 0), 0xFF, BLOCK_SIZE);
    return 0;
}
#endif

#ifdef LFS_THREADSAFE
static int lock(const struct lfs_config *cfg) {
    CHECK(!device_of(cfg)->is_locked++);
    return 0;
}

static int unlock(const struct lfs_config *cfg) {
    CHECK(!--device_of(cfg)->is_locked);
    return 0;
}
#endif

static void create(struct device *device, const struct eccbd_code *code, uint32_t code_size) {
    struct lfs_config *lower = &device->lower, *cfg = &device->cfg;
    lower->context = device;
    lower->read = read_cells;
#ifndef LFS_READONLY
    lower->prog = prog_cells;
    lower->erase = erase_cells;
#endif
    lower->read_size = lower->prog_size = 4;
    lower->block_size = BLOCK_SIZE;
    lower->block_count = BLOCK_COUNT;

    lower->block_cycles = 500;
    lower->lookahead_size = sizeof device->lookahead;
#ifdef LFS_NO_MALLOC
    lower->cache_size = sizeof device->caches[0];
    lower->read_buffer = device->caches[0];
    lower->prog_buffer = device->caches[1];
    lower->lookahead_buffer = device->lookahead;
    device->file_cfg.buffer = device->caches[2];
#endif

    struct eccbd_config config;
    memset(&config, 0, sizeof config);
    config.code = code;
    config.code_size = code_size;
    config.buffer = device->scratch;
    config.buffer_size = sizeof device->scratch;
    config.health = &device->health;
#ifdef LFS_THREADSAFE
    CHECK(eccbd_create(&device->ecc, cfg, lower, &config) == LFS_ERR_INVAL);
    CHECK(device->ecc.rule == ECCBD_RULE_POINTER);
    lower->lock = lock;
    lower->unlock = unlock;
#endif
#ifdef LFS_NO_MALLOC
    CHECK(eccbd_create(&device->ecc, cfg, lower, &config) == LFS_ERR_INVAL);
    CHECK(device->ecc.rule == ECCBD_RULE_NO_HEAP && device->ecc.hint == code_size - 4);
    config.flags = ECCBD_REUSE_BUFFERS;
#endif
    CHECK(eccbd_create(&device->ecc, cfg, lower, &config) == 0);
    CHECK(cfg->cache_size == code_size - 4);
}

/* Mounts, reads a file, and returns the most bits that were corrected in one codeword. */
static uint32_t read_back(struct device *device, const char *path, void *data, lfs_size_t size) {
    lfs_file_t file;
    memset(&device->health, 0, sizeof device->health);
    CHECK(lfs_mount(&device->lfs, &device->cfg) == 0);
    CHECK(lfs_file_opencfg(&device->lfs, &file, path, LFS_O_RDONLY, &device->file_cfg) == 0);
    CHECK(lfs_file_read(&device->lfs, &file, data, size) > 0);
    CHECK(lfs_file_close(&device->lfs, &file) == 0 && lfs_unmount(&device->lfs) == 0);
    CHECK(device->health.uncorrectable_codewords == 0);
    return device->health.worst_codeword_bits;
}

/* Mounts the dump with eccbd_mount, formats it, and puts it back. */
static void mount_and_format(struct device *device) {
    static eccbd_fs_t fs;
    struct eccbd_config config;
    lfs_file_t file;
    char text[64] = "";
    memset(&config, 0, sizeof config);
    config.code = &eccbd_crc32_hd6;
    config.buffer = device->scratch;
    config.buffer_size = sizeof device->scratch;
    config.flags = ECCBD_READ_ONLY;
    device->lower.cache_size = sizeof device->caches[0];
    CHECK(eccbd_mount(&fs, &device->lfs, &device->lower, &config) == 0);
    CHECK(lfs_file_opencfg(&device->lfs, &file, "config.txt", LFS_O_RDONLY, &device->file_cfg) == 0);
    CHECK(lfs_file_read(&device->lfs, &file, text, sizeof text - 1) > 0 && strstr(text, "rate=9600"));
    CHECK(lfs_file_close(&device->lfs, &file) == 0 && lfs_unmount(&device->lfs) == 0);
    CHECK(fs.state == ECCBD_FS_PROTECTED && fs.health.worst_codeword_bits == 2);
#ifndef LFS_READONLY
    static uint8_t dump[sizeof device->cells];
    memcpy(dump, device->cells, sizeof dump);
    config.flags = 0;
    CHECK(eccbd_format(&fs, &device->lfs, &device->lower, &config) == 0);
    CHECK(eccbd_mount(&fs, &device->lfs, &device->lower, &config) == 0);
    CHECK(lfs_remove(&device->lfs, "config.txt") == LFS_ERR_NOENT && lfs_unmount(&device->lfs) == 0);
    memcpy(device->cells, dump, sizeof dump);
#endif
}

#ifndef LFS_READONLY
static void format_and_write(struct device *device, const void *data, lfs_size_t size) {
    lfs_file_t file;
    CHECK(lfs_format(&device->lfs, &device->cfg) == 0);
    CHECK(lfs_mount(&device->lfs, &device->cfg) == 0);
    CHECK(lfs_file_opencfg(&device->lfs, &file, "log", LFS_O_WRONLY | LFS_O_CREAT,
                           &device->file_cfg) == 0);
    CHECK(lfs_file_write(&device->lfs, &file, data, size) == (lfs_ssize_t)size);
    CHECK(lfs_file_close(&device->lfs, &file) == 0 && lfs_unmount(&device->lfs) == 0);
}

/* Takes turns between the two devices. */
static void scrub_both(struct device *devices) {
    static eccbd_scrub_t scrubs[2];
    static uint8_t buffers[2][160];
    for (int i = 0; i < 2; i++) {
        struct eccbd_scrub_config config = {buffers[i], sizeof buffers[i], 0, 0};
        CHECK(lfs_mount(&devices[i].lfs, &devices[i].cfg) == 0);
        CHECK(eccbd_scrub_start(&scrubs[i], &devices[i].lfs, &devices[i].ecc, &config) == 0);
    }
    while ((eccbd_scrub_step(&scrubs[0]) > 0) | (eccbd_scrub_step(&scrubs[1]) > 0)) {}
    for (int i = 0; i < 2; i++) {
        CHECK(eccbd_scrub_step(&scrubs[i]) == 0 && scrubs[i].refreshed >= 2);
        CHECK(lfs_unmount(&devices[i].lfs) == 0);
    }
}
#endif

int main(int argc, char **argv) {
    static struct device devices[2];
    struct device *dump = &devices[0], *blank = &devices[1];
    FILE *image = argc == 2 ? fopen(argv[1], "rb") : NULL;
    CHECK(image && fread(dump->cells, sizeof dump->cells, 1, image) == 1 && !fclose(image));
    memset(blank->cells, 0xFF, sizeof blank->cells);
#ifdef LFS_MULTIVERSION
    blank->lower.disk_version = 0x00020000;
#endif
    create(dump, &eccbd_crc32_hd6, 64);
    create(blank, &eccbd_crc32_hd8, 128);
#ifdef LFS_MULTIVERSION
    CHECK(blank->cfg.disk_version == 0x00020000 && dump->cfg.disk_version == 0);
#endif

    mount_and_format(dump);

    char text[64] = "";
    CHECK(lfs_mount(&blank->lfs, &blank->cfg) == LFS_ERR_CORRUPT);
    CHECK(read_back(dump, "config.txt", text, sizeof text - 1) == 2 && strstr(text, "rate=9600"));

#ifndef LFS_READONLY
    static uint8_t written[9000], data[sizeof written];
    for (size_t i = 0; i < sizeof written; i++) written[i] = (uint8_t)(i * i >> 3);
    format_and_write(blank, written, sizeof written);
    for (size_t at = 0; at < sizeof blank->cells; at += 128) {
        ((uint8_t *)blank->cells)[at + at / 128 % 128] ^= 0x51;
    }
    CHECK(read_back(blank, "log", data, sizeof data) == 3 && !memcmp(data, written, sizeof data));

    scrub_both(devices);
    CHECK(read_back(blank, "log", data, sizeof data) == 0 && !memcmp(data, written, sizeof data));
    CHECK(read_back(dump, "config.txt", text, sizeof text - 1) == 0 && strstr(text, "rate=9600"));
#endif
    return 0;
}
