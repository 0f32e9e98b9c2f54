/*
 * Puts the layer between littlefs's test runner and its emulated device, by the linker's --wrap.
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
static struct lfs_config lower, upper;
static struct eccbd_health health;
static int flips;

static int flipping_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                         void *buffer, lfs_size_t size) {
    static uint32_t bit;
    int err = __real_lfs_emubd_read(cfg, block, offset, buffer, size);
    /* An odd step visits each bit of the codeword in turn. */
    bit = (bit + 37) % (CODE_SIZE * 8);
    if (flips) ((uint8_t *)buffer)[bit / 8] ^= (uint8_t)(1 << bit % 8);
    return err;
}

int __wrap_lfs_emubd_create(const struct lfs_config *cfg, struct lfs_emubd_config *device) {
    flips = getenv("FLIP_EVERY_READ") != NULL;
    /* The runner changes its configuration later, so the device must keep seeing that one. */
    device->read_size = device->prog_size = CODE_SIZE;
    device->erase_size = device->erase_size / DATA_SIZE * CODE_SIZE;

    lower = *cfg;
    lower.read = flipping_read;
    lower.prog = __real_lfs_emubd_prog;
    lower.erase = __real_lfs_emubd_erase;
    lower.read_size = lower.prog_size = CODE_SIZE;
    lower.block_size = device->erase_size;
    lower.block_count = device->erase_count;
    upper = (struct lfs_config){0};
    const struct eccbd_config config = {
        .code = &eccbd_crc32_hd6,
        .code_size = CODE_SIZE,
        /* A device that does not erase starts as zeros. */
        .blank = device->erase_value > 0 ? ECCBD_BLANK_ONES : ECCBD_BLANK_ZEROS,
        .buffer = scratch,
        .buffer_size = sizeof scratch,
        .flags = getenv("NO_APPEND_GUARD") ? ECCBD_NO_APPEND_GUARD : 0,
        .health = &health};
    if (eccbd_create(&ecc, &upper, &lower, &config)) {
        fprintf(stderr, "%s\n", eccbd_rule_text(ecc.rule));
        abort();
    }
    return __real_lfs_emubd_create(cfg, device);
}

int __wrap_lfs_emubd_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                          void *buffer, lfs_size_t size) {
    (void)cfg;
    health.corrected_codewords = 0;
    int err = upper.read(&upper, block, offset, buffer, size);
    if (!err && flips && health.corrected_codewords != size / DATA_SIZE) abort();
    return err;
}

int __wrap_lfs_emubd_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                          const void *buffer, lfs_size_t size) {
    (void)cfg;
    return upper.prog(&upper, block, offset, buffer, size);
}

int __wrap_lfs_emubd_erase(const struct lfs_config *cfg, lfs_block_t block) {
    (void)cfg;
    return upper.erase(&upper, block);
}
