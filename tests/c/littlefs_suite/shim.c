/*
 * Puts the bare layer between littlefs's test runner and its emulated device, by the linker's
 * --wrap. Its tests spoil blocks by hand, and expect no copy to stand in.
 * The runner is given the layer's sizes. With FLIP_EVERY_READ set in the environment, each
 * codeword that the device returns has one bit flipped.
 */
#include <stdio.h>
#include <stdlib.h>

#include "bd/lfs_emubd.h"
#include "eccbd.h"

#define CODE_SIZE 64
#define DATA_SIZE 60

int __real_lfs_emubd_create(const struct lfs_config *, const struct lfs_emubd_config *);
int __real_lfs_emubd_read(const struct lfs_config *, lfs_block_t, lfs_off_t, void *, lfs_size_t);
int __real_lfs_emubd_prog(const struct lfs_config *, lfs_block_t, lfs_off_t, const void *,
                          lfs_size_t);
int __real_lfs_emubd_erase(const struct lfs_config *, lfs_block_t);

static eccbd_t ecc;
static uint8_t scratch[CODE_SIZE];
static struct eccbd_health health;
static int flips;

static int flipping_read(void *cfg, lfs_block_t block, lfs_off_t offset, void *buffer,
                         lfs_size_t size) {
    static uint32_t bit;
    int err = __real_lfs_emubd_read(cfg, block, offset, buffer, size);
    /* An odd step visits each bit of the codeword in turn. */
    bit = (bit + 37) % (CODE_SIZE * 8);
    if (flips) ((uint8_t *)buffer)[bit / 8] ^= (uint8_t)(1 << bit % 8);
    return err;
}

static int prog(void *cfg, lfs_block_t block, lfs_off_t offset, const void *buffer,
                lfs_size_t size) {
    return __real_lfs_emubd_prog(cfg, block, offset, buffer, size);
}

static int erase(void *cfg, lfs_block_t block) {
    return __real_lfs_emubd_erase(cfg, block);
}

int __wrap_lfs_emubd_create(const struct lfs_config *cfg, struct lfs_emubd_config *device) {
    flips = getenv("FLIP_EVERY_READ") != NULL;
    /* The runner changes its configuration later, so the device must keep seeing that one. */
    device->read_size = device->prog_size = CODE_SIZE;
    device->erase_size = device->erase_size / DATA_SIZE * CODE_SIZE;

    const struct eccbd_device lower = {
        .context = (void *)cfg, .read = flipping_read, .prog = prog, .erase = erase,
        .read_size = CODE_SIZE, .prog_size = CODE_SIZE,
        .block_size = device->erase_size, .block_count = device->erase_count};
    const struct eccbd_config config = {
        .code = &eccbd_crc32_hd6,
        .code_size = CODE_SIZE,
        /* A device that does not erase starts as zeros. */
        .blank = device->erase_value > 0 ? ECCBD_BLANK_ONES : ECCBD_BLANK_ZEROS,
        .buffer = scratch,
        .buffer_size = sizeof scratch,
        .flags = getenv("NO_APPEND_GUARD") ? ECCBD_NO_APPEND_GUARD : 0,
        .health = &health};
    if (eccbd_create_plain(&ecc, &lower, &config)) {
        fprintf(stderr, "%s\n", eccbd_rule_text(ecc.rule));
        abort();
    }
    return __real_lfs_emubd_create(cfg, device);
}

int __wrap_lfs_emubd_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                          void *buffer, lfs_size_t size) {
    (void)cfg;
    health.corrected_codewords = 0;
    int err = eccbd_read(&ecc, block, offset, buffer, size);
    if (!err && flips && health.corrected_codewords != size / DATA_SIZE) abort();
    return err;
}

int __wrap_lfs_emubd_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                          const void *buffer, lfs_size_t size) {
    (void)cfg;
    return eccbd_prog(&ecc, block, offset, buffer, size);
}

int __wrap_lfs_emubd_erase(const struct lfs_config *cfg, lfs_block_t block) {
    (void)cfg;
    return eccbd_erase(&ecc, block);
}
