// littlefs over eccbd with no heap: convert, lose power, take flips, scrub and verify.

#include <stdio.h>
#include <stdlib.h>

#include "eccbd_migrate.h"
#include "eccbd_scrub.h"
#include "flash.h"

#define CODE_SIZE 64
#define CACHE_SIZE 64
#define LOG_SIZE 1000

// The configuration that the firmware had before eccbd. main() gives it the driver.
static struct lfs_config cfg;
static uint8_t read_cache[CACHE_SIZE], prog_cache[CACHE_SIZE], file_cache[CACHE_SIZE];
static uint64_t lookahead;

static eccbd_fs_t fs;
static uint8_t scratch[CODE_SIZE];
static const struct eccbd_config config = {
    .code = &eccbd_crc32_hd6,
    .code_size = CODE_SIZE,
    .buffer = scratch,
    .buffer_size = sizeof scratch,
};

static void feed_watchdog(void *context, uint32_t done, uint32_t total) {
    (void)context, (void)done, (void)total;
}

static uint8_t two_units[2 * CODE_SIZE];
static struct eccbd_migration migration = {
    .buffer = two_units, .buffer_size = sizeof two_units, .on_progress = feed_watchdog};

static lfs_t lfs;
static lfs_file_t file;
static const struct lfs_file_config file_config = {.buffer = file_cache};

static void check(int result, const char *step) {
    if (result < 0) {
        printf("%s failed: %d\n", step, result);
        exit(1);
    }
}

static void expect(bool holds, const char *promise) {
    check(holds ? 0 : -1, promise);
}

// What runs after each reset.
static void boot(void) {
    memset(&fs, 0, sizeof fs);
    eccbd_allow_migration(&fs, &migration);
    int err = eccbd_mount(&fs, &lfs, &cfg, &config);
    if (fs.state == ECCBD_FS_NONE) {
        check(eccbd_format(&fs, &lfs, &cfg, &config), "format");
        err = eccbd_mount(&fs, &lfs, &cfg, &config);
    }
    check(err, "mount");
    if (fs.state == ECCBD_FS_UNPROTECTED) {
        printf("still unprotected: outcome %lu\n", (unsigned long)migration.outcome);
    }
    // Harmless after a power cut. After a clean shutdown, the last change is lost.
    if (fs.findings.torn) puts("a directory ends in a torn write");
}

// Byte i of each file is its version plus 7 i.
static void write_file(const char *path, uint8_t version, lfs_size_t size) {
    int flags = LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC;
    check(lfs_file_opencfg(&lfs, &file, path, flags, &file_config), "open");
    for (lfs_size_t i = 0; i < size; i++) {
        uint8_t byte = version + 7 * i;
        check(lfs_file_write(&lfs, &file, &byte, 1), "write");
    }
    check(lfs_file_close(&lfs, &file), "close");
}

static void verify_file(const char *path, uint8_t version, lfs_size_t size) {
    check(lfs_file_opencfg(&lfs, &file, path, LFS_O_RDONLY, &file_config), "open");
    expect(lfs_file_size(&lfs, &file) == (lfs_soff_t)size, "comparing sizes");
    for (lfs_size_t i = 0; i < size; i++) {
        uint8_t byte;
        check(lfs_file_read(&lfs, &file, &byte, 1), "read");
        expect(byte == (uint8_t)(version + 7 * i), "comparing contents");
    }
    check(lfs_file_close(&lfs, &file), "close");
}

static void flip_and_verify(void) {
    flash_flip_bits(CODE_SIZE / 2);
    boot();
    verify_file("settings", 1, 20);
    verify_file("log", 1, LOG_SIZE);
    expect(fs.health.worst_codeword_bits == 2, "correcting two flips");
    printf("flipped 2 bits in every codeword: both files are whole, after %lu corrections\n",
            (unsigned long)fs.health.corrected_codewords);
}

static void scrub(void) {
    static eccbd_scrub_t pass;
    static uint8_t buffer[CACHE_SIZE + 32];  // A file's cache, and the longest path.
    const struct eccbd_scrub_config options = {.buffer = buffer, .buffer_size = sizeof buffer};

    int result = eccbd_scrub_start(&pass, &lfs, &fs.ecc, &options);
    check(result, "eccbd_scrub_start");
    while ((result = eccbd_scrub_step(&pass)) > 0) {
        // Feed the watchdog here.
        if (result == ECCBD_SCRUB_REFRESHED) printf("scrub refreshed %s\n", pass.path);
        if (eccbd_scrub_needs_attention(result)) printf("scrub %s: outcome %d\n", pass.path, result);
    }
    check(result, "eccbd_scrub_step");
}

int main(void) {
    cfg = flash;
    cfg.block_cycles = 500;
    cfg.cache_size = CACHE_SIZE;
    cfg.read_buffer = read_cache;
    cfg.prog_buffer = prog_cache;
    cfg.lookahead_buffer = &lookahead;
    cfg.lookahead_size = sizeof lookahead;

    flash_wipe();
    boot();
    expect(fs.state == ECCBD_FS_PROTECTED, "formatting new flash");

    // Start again, as a device in the field whose firmware had no eccbd.
    flash_wipe();
    check(lfs_format(&lfs, &cfg), "format");
    check(lfs_mount(&lfs, &cfg), "mount");
    write_file("log", 1, LOG_SIZE);
    write_file("settings", 1, 20);
    puts("wrote two files with no check bytes");

    static jmp_buf reset;
    if (!setjmp(reset)) {
        flash_cut_power_after(LOG_SIZE / 2, &reset);
        boot();
        expect(false, "cutting the power");
    }
    check(lfs_mount(&lfs, &cfg), "mount");
    verify_file("log", 1, LOG_SIZE);
    puts("cut the power halfway through the conversion: the old filesystem is whole");
    boot();
    expect(migration.outcome == ECCBD_MIGRATION_CONVERTED, "converting");
    verify_file("log", 1, LOG_SIZE);
    puts("converted it in place");

    if (!setjmp(reset)) {
        flash_cut_power_after(CODE_SIZE / 2, &reset);
        write_file("settings", 2, 20);
        expect(false, "cutting the power");
    }
    boot();
    expect(fs.findings.torn > 0, "reporting the torn write");
    verify_file("settings", 1, 20);
    puts("cut the power halfway through a codeword: the last synced version is back");

    // The second round would make four flips in a codeword, had the scrub left any.
    flip_and_verify();
    scrub();
    flip_and_verify();
    puts("passed");
    return 0;
}
