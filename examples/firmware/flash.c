#include "flash.h"

#define BLOCK_SIZE 512
#define BLOCK_COUNT 16

static uint8_t chip[BLOCK_COUNT * BLOCK_SIZE];
static jmp_buf *pending_cut;
static lfs_size_t bytes_until_cut;

static int flash_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t off,
        void *buffer, lfs_size_t size) {
    memcpy(buffer, &chip[block * cfg->block_size + off], size);
    return 0;
}

static int flash_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t off,
        const void *buffer, lfs_size_t size) {
    for (lfs_size_t i = 0; i < size; i++) {
        if (pending_cut && bytes_until_cut-- == 0) {
            jmp_buf *reset = pending_cut;
            pending_cut = NULL;
            longjmp(*reset, 1);
        }
        chip[block * cfg->block_size + off + i] &= ((const uint8_t *)buffer)[i];
    }
    return 0;
}

static int flash_erase(const struct lfs_config *cfg, lfs_block_t block) {
    memset(&chip[block * cfg->block_size], 0xFF, cfg->block_size);
    return 0;
}

static int flash_sync(const struct lfs_config *cfg) {
    (void)cfg;
    return 0;
}

const struct lfs_config flash = {
    .read = flash_read,
    .prog = flash_prog,
    .erase = flash_erase,
    .sync = flash_sync,
    .read_size = 1,
    .prog_size = 4,
    .block_size = BLOCK_SIZE,
    .block_count = BLOCK_COUNT,
};

void flash_wipe(void) {
    memset(chip, 0xFF, sizeof chip);
}

void flash_flip_bits(lfs_size_t stride) {
    static unsigned calls;
    for (lfs_size_t at = 0; at < sizeof chip; at += stride) {
        chip[at + at / stride * 7 % stride] ^= 1 << calls % 8;
    }
    calls++;
}

void flash_cut_power_after(lfs_size_t bytes, jmp_buf *reset) {
    bytes_until_cut = bytes;
    pending_cut = reset;
}
