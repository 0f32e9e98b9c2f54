/*
 * A program written against release 0.3, which opens what that release stored. Never edit it.
 * Its argument is the folder of images.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "eccbd_scrub.h"

#define CHECK(condition) ((condition) ? (void)0 : fail(__LINE__, #condition))

static void fail(int line, const char *condition) {
    fprintf(stderr, "line %d: failed: %s\n", line, condition);
    exit(1);
}

#if ECCBD_VERSION < 300
#error "this needs release 0.3"
#endif

enum { BLOCK = 512, BLOCKS = 32 };

static uint8_t cells[BLOCKS][BLOCK], scratch[128];
static const char *folder;
static eccbd_fs_t fs;
static lfs_t lfs;
static uint32_t announced;

static void load(const char *name) {
    char path[256];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "rb");
    CHECK(file && fread(cells, 1, sizeof cells, file) == sizeof cells && !fclose(file));
    memset(&fs, 0, sizeof fs);
}

static int nor_read(const struct lfs_config *c, lfs_block_t block, lfs_off_t off, void *buffer,
                    lfs_size_t size) {
    (void)c;
    memcpy(buffer, &cells[block][off], size);
    return 0;
}

static int nor_prog(const struct lfs_config *c, lfs_block_t block, lfs_off_t off,
                    const void *buffer, lfs_size_t size) {
    (void)c;
    for (size_t i = 0; i < size; i++) cells[block][off + i] &= ((const uint8_t *)buffer)[i];
    return 0;
}

static int nor_erase(const struct lfs_config *c, lfs_block_t block) {
    memset(cells[block], 0xFF, c->block_size);
    return 0;
}

static int nor_sync(const struct lfs_config *c) {
    (void)c;
    return 0;
}

static void on_event(void *context, const struct eccbd_event *event) {
    (void)context;
    if (event->kind == ECCBD_EVENT_SIDES_IN_USE) announced = event->bits;
}

static const struct lfs_config nor = {
    .read = nor_read, .prog = nor_prog, .erase = nor_erase, .sync = nor_sync,
    .read_size = 1, .prog_size = 1, .block_size = BLOCK, .block_count = BLOCKS,
    .cache_size = 256, .lookahead_size = 16, .block_cycles = 500};
static const struct eccbd_config single = {
    .code = &eccbd_crc32_hd6, .buffer = scratch, .buffer_size = sizeof scratch};
static const struct eccbd_config mirrored = {
    .code = &eccbd_crc32_hd6, .buffer = scratch, .buffer_size = sizeof scratch,
    .on_event = on_event, .mirror = ECCBD_MIRROR};

static void check_file(const char *path, int size, int step) {
    uint8_t found[2000];
    lfs_file_t file;
    CHECK(!lfs_file_open(&lfs, &file, path, LFS_O_RDONLY));
    CHECK(lfs_file_read(&lfs, &file, found, sizeof found) == size && !lfs_file_close(&lfs, &file));
    for (int i = 0; i < size; i++) CHECK(found[i] == (uint8_t)(7 * step * i));
}

static struct eccbd_scrub_summary scrub_all(void) {
    static eccbd_scrub_t scrub;
    static uint8_t buffer[320];
    const struct eccbd_scrub_config options = {.buffer = buffer, .buffer_size = sizeof buffer};
    int outcome = eccbd_scrub_start(&scrub, &lfs, &fs.ecc, &options);
    CHECK(!outcome);
    while ((outcome = eccbd_scrub_step(&scrub)) > 0) CHECK(!eccbd_scrub_needs_attention(outcome));
    CHECK(!outcome && sizeof scrub.summary == 40);
    return scrub.summary;
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    folder = argv[1];

    load("mirror.img");
    CHECK(eccbd_mount(&fs, &lfs, &nor, &single) && fs.state == ECCBD_FS_OTHER_LAYOUT);
    CHECK(!eccbd_mount(&fs, &lfs, &nor, &mirrored) && fs.ecc.mirror.sides == ECCBD_BOTH_SIDES);
    check_file("logs/large", 1500, 1);
    CHECK(!fs.ecc.mirror.flaws[0] && !fs.ecc.mirror.was_split && !lfs_unmount(&lfs));

    load("mirror-stale.img");
    CHECK(!eccbd_mount(&fs, &lfs, &nor, &mirrored) && announced == ECCBD_UPPER_SIDE);
    CHECK(scrub_all().sides == ECCBD_BOTH_SIDES && !lfs_unmount(&lfs));
    memset(cells[BLOCKS / 2], 0, sizeof cells / 2);
    CHECK(!eccbd_mount(&fs, &lfs, &nor, &mirrored) && fs.ecc.mirror.sides == ECCBD_LOWER_SIDE);
    check_file("logs/large", 1500, 2);
    CHECK(!lfs_unmount(&lfs));

    for (int lost = 0; lost < 2; lost++) {
        load("copies.img");
        memset(cells[lost], 0, BLOCK);
        CHECK(!eccbd_mount(&fs, &lfs, &nor, &single) && fs.findings.restored == 1);
        check_file("small", 20, 1);
        struct eccbd_scrub_summary summary = scrub_all();
        CHECK(summary.directories_restored == 1 && !summary.files_damaged && !lfs_unmount(&lfs));
    }

    /* Both blocks of "logs" were lost, and the power failed in the repair. */
    for (int formats = 0; formats < 2; formats++) {
        load("cut-in-repair.img");
        CHECK(eccbd_mount(&fs, &lfs, &nor, &single) && fs.state == ECCBD_FS_DAMAGED);
        CHECK(!(formats ? eccbd_format(&fs, &lfs, &nor, &single) : eccbd_repair(&fs, &nor, &single)));
        CHECK(!eccbd_mount(&fs, &lfs, &nor, &single) && fs.findings.repaired == 1);
        check_file("small", 20, 1);
        CHECK(!lfs_unmount(&lfs));
    }
    puts("ok: the program of release 0.3");
    return 0;
}
