// A logger on a W25Q: it mounts, scrubs, and then appends records until it is stopped.

#include <stdio.h>
#include <stdlib.h>

#include "eccbd_scrub.h"
#include "w25q.h"

#define CACHE_SIZE 256
#define RECORD_SIZE 32

static uint8_t read_cache[CACHE_SIZE], prog_cache[CACHE_SIZE], file_cache[CACHE_SIZE];
static uint64_t lookahead[4];
static struct lfs_config cfg = {
    .block_cycles = 500,
    .cache_size = CACHE_SIZE,
    .lookahead_size = sizeof lookahead,
    .read_buffer = read_cache,
    .prog_buffer = prog_cache,
    .lookahead_buffer = lookahead,
};

// The layout that `eccbd pack` makes by default.
static uint8_t scratch[CACHE_SIZE];
static const struct eccbd_config config = {
    .code = &eccbd_crc32_hd6, .buffer = scratch, .buffer_size = sizeof scratch};

static eccbd_fs_t fs;
static lfs_t lfs;
static lfs_file_t file;
static const struct lfs_file_config file_config = {.buffer = file_cache};

static int check(int result, const char *step) {
    if (result < 0) {
        printf("%s failed: %d\n", step, result);
        exit(1);
    }
    return result;
}

static void mount(void) {
    check(w25q_open(&cfg), "finding the chip");
    if (eccbd_mount(&fs, &lfs, &cfg, &config)) {
        check(eccbd_format(&fs, &lfs, &cfg, &config), "format");
        check(eccbd_mount(&fs, &lfs, &cfg, &config), "mount");
    }
}

// A device that runs for long should also do this on a timer.
static void scrub(void) {
    static eccbd_scrub_t pass;
    static uint8_t buffer[CACHE_SIZE + 64];  // A file's cache, and the longest path.
    const struct eccbd_scrub_config options = {.buffer = buffer, .buffer_size = sizeof buffer};

    int result = eccbd_scrub_start(&pass, &lfs, &fs.ecc, &options);
    while (result >= 0 && (result = eccbd_scrub_step(&pass)) > 0) {
        if (result == ECCBD_SCRUB_REFRESHED) printf("scrub refreshed %s\n", pass.path);
        if (eccbd_scrub_needs_attention(result)) printf("scrub %s: outcome %d\n", pass.path, result);
    }
    // What could not be saved is no reason to stop logging.
    printf("scrub ended with %d\n", result);
}

int main(void) {
    mount();
    scrub();

    char station[16] = "unnamed";
    if (!lfs_file_opencfg(&lfs, &file, "station", LFS_O_RDONLY, &file_config)) {
        lfs_ssize_t size = lfs_file_read(&lfs, &file, station, sizeof station - 1);
        station[size < 0 ? 0 : size] = '\0';
        check(lfs_file_close(&lfs, &file), "close");
    }

    int flags = LFS_O_WRONLY | LFS_O_CREAT | LFS_O_APPEND;
    check(lfs_file_opencfg(&lfs, &file, "log", flags, &file_config), "open");
    for (int number = check(lfs_file_size(&lfs, &file), "size") / RECORD_SIZE;; number++) {
        char record[RECORD_SIZE + 1];
        snprintf(record, sizeof record, "%-15s %15d\n", station, number);
        check(lfs_file_write(&lfs, &file, record, RECORD_SIZE), "write");
        check(lfs_file_sync(&lfs, &file), "sync");
        printf("synced %s", record);
    }
}
