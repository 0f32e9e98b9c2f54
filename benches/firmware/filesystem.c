// Measures the mount under real littlefs, in the default layout, and checks each answer. With
// SCRUB defined it scrubs too, and measures the stack of a whole step, littlefs's included. With
// MIGRATE, the mount that it measures converts an unprotected filesystem.

#include "eccbd_migrate.h"
#include "eccbd_scrub.h"
#include "measuring.h"

#define BLOCK_SIZE 1024

static uint8_t cells[6][BLOCK_SIZE], scratch[64], caches[3][64], data[60];
static uint32_t lookahead[2], driver_ticks, deepest_stack, instructions;

INLINE int copy(volatile uint8_t *to, const uint8_t *from, lfs_size_t size) {
    uint32_t start = counter_ticks();
    for (const uint8_t *end = from + size; from != end;) {
        *to++ = *from++;
    }
    driver_ticks += counter_ticks() - start;
    return 0;
}

static int read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t off, void *buffer,
                lfs_size_t size) {
    (void)cfg;
    return copy(buffer, &cells[block][off], size);
}

static int prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t off, const void *buffer,
                lfs_size_t size) {
    (void)cfg;
    return copy(&cells[block][off], buffer, size);
}

static int erase(const struct lfs_config *cfg, lfs_block_t block) {
    memset(cells[block], 0xFF, cfg->block_size);
    return 0;
}

static const struct lfs_config flash = {
    .read = read, .prog = prog, .erase = erase,
    .read_size = 16, .prog_size = 16, .cache_size = 64, .block_size = BLOCK_SIZE, .block_count = 6,
    .block_cycles = 500, .lookahead_size = sizeof lookahead,
    .read_buffer = caches[0], .prog_buffer = caches[1], .lookahead_buffer = lookahead};
static const struct eccbd_config config = {
    .code = &eccbd_crc32_hd6, .buffer = scratch, .buffer_size = sizeof scratch};
static eccbd_fs_t fs;
static lfs_t lfs;

#ifdef SCRUB
static eccbd_scrub_t scrub;
#endif

#ifdef MIGRATE
static uint8_t two_units[2 * 60];
static struct eccbd_migration migration = {.buffer = two_units, .buffer_size = sizeof two_units};

static int sync(const struct lfs_config *cfg) {
    (void)cfg;
    return 0;
}
#endif

enum operation { MOUNT, READ, STEP };

__attribute__((noinline)) static int measure(enum operation operation) {
    volatile uint32_t *top = paint_stack();
    driver_ticks = 0;
    uint32_t start = counter_ticks();
    int result = operation == MOUNT ? eccbd_mount(&fs, &lfs, &flash, &config)
#ifdef SCRUB
                 : operation == STEP ? eccbd_scrub_step_within(&scrub, 1)
#endif
                                     : lfs.cfg->read(lfs.cfg, 1, 180, data, sizeof data);
    instructions = counter_instructions(counter_ticks() - start - driver_ticks);
    deepest_stack = lfs_max(deepest_stack, stack_used(top));
    return result;
}

static void write_file(const char *path, const void *bytes, lfs_size_t size) {
    const struct lfs_file_config file_cfg = {.buffer = caches[2]};
    lfs_file_t file;
    int flags = LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC;
    require(lfs_file_opencfg(&lfs, &file, path, flags, &file_cfg) == 0 &&
                lfs_file_write(&lfs, &file, bytes, size) == (lfs_ssize_t)size &&
                lfs_file_close(&lfs, &file) == 0,
            "a file is written");
}

// Flips bits in the last data byte of a codeword in the middle of the root's log, in both blocks.
static void flip(uint8_t flips) {
    for (int block = 0; block < 2; block++) cells[block][3 * 64 + 59] ^= flips;
}

static uint32_t read_with_flips(uint8_t flips, int expected) {
    flip(flips);
    require(measure(READ) == expected, "a read has the right result");
    flip(flips);
    require(expected || !memcmp(data, &cells[1][3 * 64], sizeof data), "it returns the data");
    return instructions;
}

int main(void) {
    counter_start();
    require(eccbd_format(&fs, &lfs, &flash, &config) == 0, "it formats");
    require(eccbd_mount(&fs, &lfs, &flash, &config) == 0, "it mounts");
#ifdef MIGRATE
    struct lfs_config plain = flash;
    plain.sync = sync;
    require(lfs_format(&lfs, &plain) == 0 && lfs_mount(&lfs, &plain) == 0, "littlefs mounts");
    eccbd_allow_migration(&fs, &migration);
#endif
    write_file("table", cells[0], 200);
    for (uint32_t count = 0; count < 8; count++) write_file("count", &count, sizeof count);
    require(measure(MOUNT) == 0, "it mounts again");
    printf("create %lu\n", (unsigned long)instructions);
#ifdef SCRUB
    static uint8_t buffer[60 + 32];
    const struct eccbd_scrub_config options = {.buffer = buffer, .buffer_size = sizeof buffer};
    for (int block = 0; block < 6; block++) cells[block][9] ^= 1;
    require(eccbd_scrub_start(&scrub, &lfs, &fs.ecc, &options) == 0, "a scrub starts");
    while (measure(STEP) > 0) {}
    require(scrub.refreshed == 2 && scrub.unsaved == 0, "it refreshes the root and the table");
    (void)read_with_flips;
    printf("ram %lu\n", (unsigned long)(sizeof fs + sizeof scratch + sizeof scrub + sizeof buffer));
#elif defined(MIGRATE)
    require(migration.outcome == ECCBD_MIGRATION_CONVERTED, "it converts");
    (void)read_with_flips;
    printf("ram %lu\n",
           (unsigned long)(sizeof fs + sizeof scratch + sizeof migration + sizeof two_units));
#else
    printf("clean 0 %lu\n", (unsigned long)read_with_flips(0, 0));
    printf("one %lu\n", (unsigned long)read_with_flips(0x80, 0));
    printf("most %lu\n", (unsigned long)read_with_flips(0xC0, 0));
    printf("uncorrectable %lu\n", (unsigned long)read_with_flips(0xF0, LFS_ERR_IO));
    flip(0xE0);
    require(measure(MOUNT) == 0 && fs.findings.mended == 1, "a mount mends three flips");
    printf("ram %lu\n", (unsigned long)(sizeof fs + sizeof scratch));
#endif
    printf("stack %lu\n", (unsigned long)deepest_stack);
    return 0;
}
