// littlefs over eccbd with no heap: format, write, lose power, take flips, scrub and verify.

#include <stdio.h>
#include <stdlib.h>

#include "eccbd.h"
#include "eccbd_scrub.h"
#include "flash.h"

#define CODE_SIZE 64
#define LOG_SIZE 1000

static eccbd_t ecc;
static uint8_t scratch[CODE_SIZE];
static struct eccbd_health health;
static const struct eccbd_config config = {
    .code = &eccbd_crc32_hd6,
    .code_size = CODE_SIZE,
    .buffer = scratch,
    .buffer_size = sizeof scratch,
    .health = &health,
};

static uint8_t read_cache[CODE_SIZE], prog_cache[CODE_SIZE], file_cache[CODE_SIZE], lookahead[8];
static struct lfs_config cfg = {
    .block_cycles = 500,
    .read_buffer = read_cache,
    .prog_buffer = prog_cache,
    .lookahead_buffer = lookahead,
    .lookahead_size = sizeof lookahead,
};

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
static int boot(void) {
    memset(&health, 0, sizeof health);
    check(eccbd_create(&ecc, &cfg, &flash, &config), "eccbd_create");
    int err = lfs_mount(&lfs, &cfg);
    expect(!health.damaged, "finding no damage");
    if (!err && health.uncorrectable_codewords) {
        // Harmless after a power cut. After a clean shutdown, changes are lost.
        puts("a directory may have rolled back");
    }
    return err;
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
    check(boot(), "mount");
    verify_file("settings", 1, 20);
    verify_file("log", 1, LOG_SIZE);
    expect(health.worst_codeword_bits == 2, "correcting two flips");
    printf("flipped 2 bits in every codeword: both files are whole, after %lu corrections\n",
            (unsigned long)health.corrected_codewords);
}

static void scrub(void) {
    static eccbd_scrub_t pass;
    static uint8_t buffer[CODE_SIZE + 32];  // A file's cache, and the longest path.
    const struct eccbd_scrub_config options = {.buffer = buffer, .buffer_size = sizeof buffer};

    int result = eccbd_scrub_start(&pass, &lfs, &ecc, &options);
    check(result, "eccbd_scrub_start");
    while ((result = eccbd_scrub_step(&pass)) > 0) {
        // Feed the watchdog here.
        if (result == ECCBD_SCRUB_REFRESHED) printf("scrub refreshed %s\n", pass.path);
        if (eccbd_scrub_needs_attention(result)) printf("scrub %s: outcome %d\n", pass.path, result);
    }
    check(result, "eccbd_scrub_step");
}

int main(void) {
    flash_wipe();
    expect(boot() == LFS_ERR_CORRUPT, "finding no filesystem on new flash");
    check(lfs_format(&lfs, &cfg), "format");
    check(boot(), "mount");
    write_file("log", 1, LOG_SIZE);
    write_file("settings", 1, 20);
    puts("formatted, and wrote two files");

    static jmp_buf reset;
    if (!setjmp(reset)) {
        flash_cut_power_after(CODE_SIZE / 2, &reset);
        write_file("settings", 2, 20);
        expect(false, "cutting the power");
    }
    check(boot(), "mount");
    expect(health.torn_or_last > 0, "reporting the torn write");
    verify_file("settings", 1, 20);
    puts("cut the power halfway through a codeword: the last synced version is back");

    // The second round would make four flips in a codeword, had the scrub left any.
    flip_and_verify();
    scrub();
    flip_and_verify();
    puts("passed");
    return 0;
}
