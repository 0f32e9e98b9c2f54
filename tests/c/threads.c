/*
 * Under LFS_THREADSAFE, one thread scrubs while another opens, appends to and reads the files.
 * The argument is "create" or "mount".
 */
#define _POSIX_C_SOURCE 200809L
#include <pthread.h>
#include <sched.h>
#include <string.h>

#include "check.h"
#include "eccbd_scrub.h"

#define BLOCK_SIZE 512
#define RECORDS 200
#define RECORD_SIZE 25

static uint8_t cells[64][BLOCK_SIZE];
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static eccbd_fs_t fs;
static eccbd_t created, *ecc = &created;
static lfs_t lfs;
static int writer_is_done;
static uint32_t rewritten;

/* Each codeword has a flip, so each step of the scrub wants to rewrite. */
static int read_worn(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                     void *buffer, lfs_size_t size) {
    (void)cfg;
    memcpy(buffer, &cells[block][offset], size);
    *(uint8_t *)buffer ^= 1;
    return 0;
}

static int prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                const void *buffer, lfs_size_t size) {
    (void)cfg;
    memcpy(&cells[block][offset], buffer, size);
    /* Gives the other thread a chance in the middle of each rewrite. */
    return sched_yield();
}

static int erase(const struct lfs_config *cfg, lfs_block_t block) {
    memset(cells[block], 0xFF, cfg->block_size);
    return 0;
}

static int lock(const struct lfs_config *cfg) {
    return pthread_mutex_lock((pthread_mutex_t *)cfg->context);
}

static int unlock(const struct lfs_config *cfg) {
    return pthread_mutex_unlock((pthread_mutex_t *)cfg->context) | sched_yield();
}

static void *scrub_until_done(void *unused) {
    static eccbd_scrub_t scrub;
    static uint8_t buffer[256];
    const struct eccbd_scrub_config config = {.buffer = buffer, .buffer_size = sizeof buffer};
    do {
        int outcome = eccbd_scrub_start(&scrub, &lfs, ecc, &config);
        CHECK(outcome == 0);
        /* Steps of one erase and steps without a limit take turns. */
        for (uint32_t turn = 0; (outcome = eccbd_scrub_step_within(&scrub, turn % 2)) > 0; turn++) {
            rewritten += outcome == ECCBD_SCRUB_STUCK;
        }
        CHECK(outcome == 0);
    } while (!__atomic_load_n(&writer_is_done, __ATOMIC_SEQ_CST));
    return unused;
}

int main(int argc, char **argv) {
    static uint8_t scratch[64];
    const struct lfs_config flash = {
        .context = &mutex, .read = read_worn, .prog = prog, .erase = erase,
        .lock = lock, .unlock = unlock,
        .read_size = 1, .prog_size = 1, .block_size = BLOCK_SIZE, .block_count = 64,
        .cache_size = 128, .block_cycles = 100, .lookahead_size = 8};
    const struct eccbd_config config = {
        .code = &eccbd_crc32_hd6, .buffer = scratch, .buffer_size = sizeof scratch};
    struct lfs_config cfg = {.block_cycles = 100, .lookahead_size = 8};
    memset(cells, 0xFF, sizeof cells);
    if (argc == 2 && !strcmp(argv[1], "mount")) {
        ecc = &fs.ecc;
        CHECK(eccbd_format(&fs, &lfs, &flash, &config) == 0);
        CHECK(eccbd_mount(&fs, &lfs, &flash, &config) == 0);
    } else {
        CHECK(eccbd_create(ecc, &cfg, &flash, &config) == 0);
        CHECK(lfs_format(&lfs, &cfg) == 0 && lfs_mount(&lfs, &cfg) == 0);
    }

    pthread_t scrubber;
    CHECK(pthread_create(&scrubber, NULL, scrub_until_done, NULL) == 0);
    for (int turn = 0; turn < RECORDS; turn++) {
        static uint8_t data[RECORDS * RECORD_SIZE];
        lfs_file_t file;
        const char *path = turn % 2 ? "odd" : "even";
        lfs_ssize_t size = (turn / 2 + 1) * RECORD_SIZE;
        memset(data, turn / 2, RECORD_SIZE);
        CHECK(lfs_file_open(&lfs, &file, path, LFS_O_RDWR | LFS_O_CREAT | LFS_O_APPEND) == 0);
        CHECK(lfs_file_write(&lfs, &file, data, RECORD_SIZE) == RECORD_SIZE);
        CHECK(lfs_file_rewind(&lfs, &file) == 0);
        CHECK(lfs_file_read(&lfs, &file, data, sizeof data) == size);
        CHECK(lfs_file_close(&lfs, &file) == 0);
        for (lfs_ssize_t at = 0; at < size; at++) CHECK(data[at] == at / RECORD_SIZE);
    }
    __atomic_store_n(&writer_is_done, 1, __ATOMIC_SEQ_CST);
    CHECK(pthread_join(scrubber, NULL) == 0 && rewritten > 0 && lfs_unmount(&lfs) == 0);
    return 0;
}
