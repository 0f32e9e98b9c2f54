/*
 * A program written against release 0.2, which opens what that release stored. Never edit it.
 * Its argument is the folder of images.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "eccbd_migrate.h"
#include "eccbd_nand.h"
#include "eccbd_scrub.h"
#include "eccbd_wrap.h"

#define CHECK(condition) ((condition) ? (void)0 : fail(__LINE__, #condition))

static void fail(int line, const char *condition) {
    fprintf(stderr, "line %d: failed: %s\n", line, condition);
    exit(1);
}

enum { BLOCK = 1024, BLOCKS = 16, PAGE = 2048, SPARE = 64, PAGES = 4, NAND_BLOCKS = 16 };

static uint8_t cells[NAND_BLOCKS * PAGES * (PAGE + SPARE)];
static const char *folder;
static lfs_t lfs;

static void load(const char *name) {
    char path[256];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "rb");
    CHECK(file && fread(cells, 1, sizeof cells, file) >= BLOCK * BLOCKS && !fclose(file));
}

static int program(size_t at, const void *buffer, size_t size) {
    for (size_t i = 0; i < size; i++) cells[at + i] &= ((const uint8_t *)buffer)[i];
    return 0;
}

static int nor_read(const struct lfs_config *c, lfs_block_t block, lfs_off_t off, void *buffer,
                    lfs_size_t size) {
    memcpy(buffer, cells + block * c->block_size + off, size);
    return 0;
}

static int nor_prog(const struct lfs_config *c, lfs_block_t block, lfs_off_t off,
                    const void *buffer, lfs_size_t size) {
    return program(block * c->block_size + off, buffer, size);
}

static int nor_erase(const struct lfs_config *c, lfs_block_t block) {
    memset(cells + block * c->block_size, 0xFF, c->block_size);
    return 0;
}

static int nor_sync(const struct lfs_config *c) {
    (void)c;
    return 0;
}

static const struct lfs_config nor = {
    .read = nor_read, .prog = nor_prog, .erase = nor_erase, .sync = nor_sync,
    .read_size = 1, .prog_size = 16, .block_size = BLOCK, .block_count = BLOCKS,
    .cache_size = 256, .lookahead_size = 16, .block_cycles = 500};

static size_t page_at(uint32_t block, uint32_t page) {
    return (block * PAGES + page) * (PAGE + SPARE);
}

static int nand_read(void *context, uint32_t block, uint32_t page, void *buffer) {
    memcpy(buffer, (uint8_t *)context + page_at(block, page), PAGE + SPARE);
    return 0;
}

static int nand_prog(void *context, uint32_t block, uint32_t page, const void *buffer) {
    (void)context;
    return program(page_at(block, page), buffer, PAGE + SPARE);
}

static int nand_erase(void *context, uint32_t block) {
    memset((uint8_t *)context + page_at(block, 0), 0xFF, PAGES * (PAGE + SPARE));
    return 0;
}

static const struct eccbd_nand_chip chip = {
    .context = cells, .read = nand_read, .prog = nand_prog, .erase = nand_erase,
    .page_size = PAGE, .spare_size = SPARE, .pages_per_block = PAGES, .block_count = NAND_BLOCKS};

static uint8_t scratch[ECCBD_NAND_BUFFER_SIZE(PAGE, SPARE)];
static const struct eccbd_config crc = {
    .code = &eccbd_crc32_hd6_fast, .buffer = scratch, .buffer_size = sizeof scratch};

/* Byte i of each file is 7 i. */
static void check_file(const char *path, int size) {
    static uint8_t bytes[4096];
    lfs_file_t file;
    CHECK(lfs_file_open(&lfs, &file, path, LFS_O_RDONLY) == 0);
    CHECK(lfs_file_read(&lfs, &file, bytes, sizeof bytes) == size && !lfs_file_close(&lfs, &file));
    for (int i = 0; i < size; i++) CHECK(bytes[i] == (uint8_t)(7 * i));
}

static void check_files(void) {
    char note[2];
    check_file("small", 100);
    check_file("logs/large", 3000);
    CHECK(lfs_getattr(&lfs, "logs", 't', note, 2) == 2 && !memcmp(note, "ok", 2));
}

static void migrate_and_scrub(void) {
    static eccbd_fs_t fs;
    static eccbd_scrub_t scrub;
    static uint8_t two_units[128], buffer[512];
    struct eccbd_migration migration = {.buffer = two_units, .buffer_size = sizeof two_units};
    const struct eccbd_scrub_config options = {
        .buffer = buffer, .buffer_size = sizeof buffer, .flags = ECCBD_SCRUB_REMOVE_DAMAGED};

    load("unprotected.img");
    CHECK(eccbd_mount(&fs, &lfs, &nor, &crc) == 0 && fs.state == ECCBD_FS_UNPROTECTED);
    CHECK(lfs_unmount(&lfs) == 0 && eccbd_migrate(&fs, &nor, &crc, &migration) == 0);
    CHECK(migration.outcome == ECCBD_MIGRATION_CONVERTED && migration.blocks_lacking == 0);

    for (int at = 9; at < BLOCK * BLOCKS; at += 64) cells[at] ^= 0x11;
    eccbd_allow_migration(&fs, &migration);
    CHECK(eccbd_mount(&fs, &lfs, &nor, &crc) == 0 && fs.state == ECCBD_FS_PROTECTED);
    CHECK(migration.outcome == ECCBD_MIGRATION_NOT_NEEDED && fs.health.worst_codeword_bits == 2);
    int result = eccbd_scrub_start(&scrub, &lfs, &fs.ecc, &options);
    CHECK(result == 0);
    while ((result = eccbd_scrub_step_within(&scrub, 1)) > 0) {
        CHECK(!eccbd_scrub_needs_attention(result));
    }
    CHECK(result == 0 && scrub.refreshed > 0);
    check_files();
    CHECK(eccbd_scrub_remove(&scrub, "small") == 0 && eccbd_scrub_stop(&scrub) == 0);
    CHECK(lfs_remove(&lfs, "small") == LFS_ERR_NOENT && lfs_unmount(&lfs) == 0);
}

static void refuse_and_salvage(void) {
    static eccbd_fs_t fs;
    struct eccbd_config salvage = crc;
    char path[16];

    load("damaged.img");
    CHECK(eccbd_mount(&fs, &lfs, &nor, &crc) == LFS_ERR_IO && fs.state == ECCBD_FS_DAMAGED);
    CHECK(fs.findings.refusals == 1 && eccbd_damaged_path(&fs, path, sizeof path) == 0);
    CHECK(!strcmp(path, "/logs") && eccbd_format(&fs, &lfs, &nor, &crc) == LFS_ERR_EXIST);
    salvage.flags = ECCBD_SALVAGE;
    CHECK(eccbd_mount(&fs, &lfs, &nor, &salvage) == 0 && fs.findings.rolled_back == 1);
    check_file("small", 100);
    eccbd_allow_format(&fs);
    CHECK(lfs_unmount(&lfs) == 0 && eccbd_format(&fs, &lfs, &nor, &crc) == 0);
}

static void wrapped(const char *image) {
    struct lfs_info info;
    int result;

    load(image);
    CHECK(lfs_mount(&lfs, &nor) == 0 && eccbd_wrap_find(NULL)->state == ECCBD_FS_PROTECTED);
    while ((result = lfs_stat(&lfs, ECCBD_WRAP_SCRUB_NAME, &info)) == LFS_ERR_NOTEMPTY) {}
    CHECK(result == LFS_ERR_EXIST);
    check_files();
    CHECK(lfs_unmount(&lfs) == 0);
}

static void nand(const char *image, const struct eccbd_code *code, uint32_t correction) {
    static eccbd_nand_t nand;
    const struct lfs_config cfg = {.lookahead_size = 16, .block_cycles = 500};
    const struct eccbd_config config = {
        .code = code, .correction = correction, .buffer = scratch, .buffer_size = sizeof scratch};

    load(image);
    memset(&nand, 0, sizeof nand);
    CHECK(eccbd_nand_mount(&nand, &lfs, &cfg, &chip, &config) == 0);
    CHECK(eccbd_nand_bad_blocks(&nand) == 1 && eccbd_nand_stand_ins_left(&nand) >= 0);
    check_files();
    CHECK(lfs_unmount(&lfs) == 0 && eccbd_nand_format(&nand, &lfs, &cfg, &chip, &config) == 0);
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    folder = argv[1];
    migrate_and_scrub();
    refuse_and_salvage();
    wrapped("migrated.img");
    /* The root has one commit, whose last unit is noise, and an erased spare block. */
    wrapped("twin.img");
    /* Block 0 of each is bad. */
    nand("nand-bch-4.img", &eccbd_bch_4, 0);
    nand("nand-on-die.img", &eccbd_on_die, 4);
    puts("ok: release 0.2");
    return 0;
}
