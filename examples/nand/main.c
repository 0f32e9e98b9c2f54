// littlefs on NAND with no heap: bad blocks, a power cut, flips and a scrub, on three kinds of chip.

#include <stdio.h>
#include <stdlib.h>

#include "chip.h"
#include "driver.h"
#include "eccbd_scrub.h"

#define LOG_SIZE 10000

static eccbd_nand_t nand;
static uint8_t pages[ECCBD_NAND_BUFFER_SIZE(PAGE_SIZE, SPARE_SIZE)];
static struct eccbd_config config = {
    .code = &eccbd_bch_8,
    .buffer = pages,
    .buffer_size = sizeof pages,
};

static uint8_t read_cache[PAGE_SIZE], prog_cache[PAGE_SIZE], file_cache[PAGE_SIZE], lookahead[16];
static const struct lfs_config cfg = {
    .block_cycles = 500,
    .read_buffer = read_cache,
    .prog_buffer = prog_cache,
    .lookahead_buffer = lookahead,
    .lookahead_size = sizeof lookahead,
};

static lfs_t lfs;
static lfs_file_t file;
static const struct lfs_file_config file_config = {.buffer = file_cache};

static void require(bool holds, const char *promise) {
    if (!holds) {
        printf("broken: %s\n", promise);
        exit(1);
    }
}

// What runs after each reset.
static void boot(const struct eccbd_nand_chip *chip) {
    int err = eccbd_nand_mount(&nand, &lfs, &cfg, chip, &config);
    if (err) {
        err = eccbd_nand_format(&nand, &lfs, &cfg, chip, &config);
        if (!err) err = eccbd_nand_mount(&nand, &lfs, &cfg, chip, &config);
    }
    require(!err, "the chip mounts");
}

// Writes a file or compares it. Byte i is its version plus 7 i.
static void transfer(const char *path, int flags, uint8_t version, lfs_size_t size) {
    require(!lfs_file_opencfg(&lfs, &file, path, flags, &file_config), "a file opens");
    for (lfs_size_t i = 0; i < size; i++) {
        uint8_t expected = version + 7 * i, byte = expected;
        lfs_ssize_t moved = flags == LFS_O_RDONLY ? lfs_file_read(&lfs, &file, &byte, 1)
                                                  : lfs_file_write(&lfs, &file, &byte, 1);
        require(moved == 1 && byte == expected, "a file keeps its bytes");
    }
    require(!lfs_file_close(&lfs, &file), "a file closes");
}

static void scrub(void) {
    static eccbd_scrub_t pass;
    static uint8_t buffer[PAGE_SIZE + 32];  // A file's cache, and the longest path.
    const struct eccbd_scrub_config options = {.buffer = buffer, .buffer_size = sizeof buffer};
    require(!eccbd_scrub_start(&pass, &lfs, &nand.fs.ecc, &options), "a scrub starts");
    int result;
    while ((result = eccbd_scrub_step(&pass)) > 0) {
        if (result == ECCBD_SCRUB_REFRESHED) printf("  the scrub refreshed %s\n", pass.path);
    }
    require(!result, "a scrub saves everything");
}

static void run(const char *name, enum part part, const struct eccbd_nand_chip *chip) {
    const int replace = LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC;
    puts(name);
    chip_replace(part);
    boot(chip);
    transfer("settings", replace, 1, 20);
    chip_wear_out();
    transfer("log", replace, 1, LOG_SIZE);

    static jmp_buf reset;
    if (!setjmp(reset)) {
        chip_cut_power(&reset);
        transfer("settings", replace, 2, 20);
        require(false, "the power is cut");
    }
    boot(chip);
    require(nand.fs.findings.torn == 1, "the cut is reported");
    require(eccbd_nand_bad_blocks(&nand) == 2, "both bad blocks are remembered");
    puts("  block 0 was bad, another failed, and the power was cut");

    // The second round would double the flips, had the scrub left any.
    for (int round = 0; round < 2; round++) {
        chip_age(nand.fs.ecc.corrects);
        boot(chip);
        transfer("settings", LFS_O_RDONLY, 1, 20);
        transfer("log", LFS_O_RDONLY, 1, LOG_SIZE);
        printf("  both files are whole, with %d flipped in each 512 bytes\n", (int)nand.fs.ecc.corrects);
        scrub();
    }
}

int main(void) {
    run("bch-8", NO_CORRECTION, &raw_nand);

    config.code = &eccbd_on_die;
    config.correction = 8;
    run("MT29F1G01ABAFD", MT29F1G01ABAFD, &mt29f);

    config.correction = 1;
    run("W25N01GV", W25N01GV, &w25n01gv);
    puts("passed");
    return 0;
}
