// eccbd.h over a flash driver. CODE names the descriptor. HEALTH is 1 to count events.

#include "eccbd.h"
#include "subject.h"

#ifndef HEALTH
#define HEALTH 0
#endif

static int read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t off,
        void *buffer, lfs_size_t size) {
    (void)cfg, (void)block;
    return copy(buffer, medium + off, size);
}

static int prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t off,
        const void *buffer, lfs_size_t size) {
    (void)cfg, (void)block;
    return copy(medium + off, buffer, size);
}

static int erase(const struct lfs_config *cfg, lfs_block_t block) {
    (void)cfg, (void)block;
    memset(medium, 0xFF, MEDIUM_SIZE);
    return 0;
}

static const struct lfs_config flash = {
    .read = read,
    .prog = prog,
    .erase = erase,
    .read_size = 1,
    .prog_size = 1,
    .block_size = MEDIUM_SIZE,
    .block_count = 1,
};

static eccbd_t ecc;
static uint8_t scratch[CODE_SIZE] __attribute__((aligned(4)));
static struct eccbd_health health;
static const struct eccbd_config config = {
    .code = &CODE,
    .code_size = CODE_SIZE,
    .buffer = scratch,
    .buffer_size = sizeof scratch,
    .health = HEALTH ? &health : NULL,
};

struct lfs_config subject = {.block_cycles = 500, .lookahead_size = 16};

const size_t subject_ram = sizeof ecc + sizeof scratch + HEALTH * sizeof health;

int subject_create(void) {
    return eccbd_create(&ecc, &subject, &flash, &config);
}
