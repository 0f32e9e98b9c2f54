/* The layer, the mount and the scrub, under whichever littlefs this is compiled with. */
#define _POSIX_C_SOURCE 200809L
#include <signal.h>
#include <stddef.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "check.h"
#include "eccbd_scrub.h"

#define BLOCK_SIZE 1024
#define BLOCK_COUNT 48
#define LARGE 4000
#define NO_CUT (-1)

static uint8_t cells[BLOCK_COUNT][BLOCK_SIZE], saved[BLOCK_COUNT][BLOCK_SIZE];
/* The programs and erases that the power lasts for. At 0 it has failed. */
static int operations_left = NO_CUT;

static int read_cells(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                      void *buffer, lfs_size_t size) {
    CHECK(block < BLOCK_COUNT && offset + size <= cfg->block_size);
    memcpy(buffer, &cells[block][offset], size);
    return operations_left ? 0 : LFS_ERR_IO;
}

/* How much of an operation takes effect. */
static lfs_size_t spend(lfs_size_t size) {
    if (operations_left == NO_CUT) return size;
    return !operations_left ? 0 : --operations_left ? size : size / 3;
}

static int prog_cells(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                      const void *buffer, lfs_size_t size) {
    CHECK(block < BLOCK_COUNT && offset + size <= cfg->block_size);
    for (lfs_size_t i = spend(size); i--;) cells[block][offset + i] &= ((const uint8_t *)buffer)[i];
    return operations_left ? 0 : LFS_ERR_IO;
}

static int erase_cells(const struct lfs_config *cfg, lfs_block_t block) {
    memset(cells[block], 0xFF, spend(cfg->block_size));
    return operations_left ? 0 : LFS_ERR_IO;
}

static const struct lfs_config flash = {
    .read = read_cells, .prog = prog_cells, .erase = erase_cells, .read_size = 1, .prog_size = 16,
    .block_size = BLOCK_SIZE, .block_count = BLOCK_COUNT, .cache_size = 256};
static uint8_t scratch[64], scrub_buffer[300];
static struct eccbd_health health;
static const struct eccbd_config config = {
    .code = &eccbd_crc32_hd6, .buffer = scratch, .buffer_size = sizeof scratch, .health = &health};
static const struct lfs_config tuning = {.block_cycles = 20, .lookahead_size = 8};

static bool uses_mount;
static eccbd_fs_t fs;
static eccbd_t ecc;
static eccbd_scrub_t scrub;
static struct lfs_config cfg;
static lfs_t lfs;

static void boot(bool formats) {
    operations_left = NO_CUT;
    memset(&health, 0, sizeof health);
    if (formats) memset(cells, 0xFF, sizeof cells);
    if (uses_mount) {
        cfg = flash;
        cfg.block_cycles = tuning.block_cycles;
        cfg.lookahead_size = tuning.lookahead_size;
        CHECK(!formats || eccbd_format(&fs, &lfs, &cfg, &config) == 0);
        CHECK(eccbd_mount(&fs, &lfs, &cfg, &config) == 0);
    } else {
        cfg = tuning;
        CHECK(eccbd_create(&ecc, &cfg, &flash, &config) == 0);
        CHECK(!formats || lfs_format(&lfs, &cfg) == 0);
        CHECK(lfs_mount(&lfs, &cfg) == 0);
    }
}

static void reboot(void) {
    CHECK(lfs_unmount(&lfs) == 0);
    boot(false);
}

static int put(const char *path, lfs_ssize_t size) {
    lfs_file_t file;
    uint8_t data[LARGE];
    for (lfs_ssize_t i = 0; i < size; i++) data[i] = (uint8_t)(i * i >> 3);
    int err = lfs_file_open(&lfs, &file, path, LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC);
    if (err) return err;
    lfs_ssize_t written = lfs_file_write(&lfs, &file, data, (lfs_size_t)size);
    err = lfs_file_close(&lfs, &file);
    return written < 0 ? written : err;
}

/* The length of a file from put, or else the error. */
static lfs_ssize_t get(const char *path) {
    lfs_file_t file;
    uint8_t data[LARGE];
    int err = lfs_file_open(&lfs, &file, path, LFS_O_RDONLY);
    if (err) return err;
    lfs_ssize_t size = lfs_file_read(&lfs, &file, data, sizeof data);
    for (lfs_ssize_t i = 0; i < size; i++) CHECK(data[i] == (uint8_t)(i * i >> 3));
    CHECK(lfs_file_close(&lfs, &file) == 0);
    return size;
}

static int scrub_all(uint32_t flags, uint32_t erases) {
    const struct eccbd_scrub_config choices = {scrub_buffer, sizeof scrub_buffer, 0, flags};
    int outcome = eccbd_scrub_start(&scrub, &lfs, uses_mount ? &fs.ecc : &ecc, &choices);
    CHECK(outcome == 0);
    while ((outcome = eccbd_scrub_step_within(&scrub, erases)) > 0) {}
    return outcome;
}

static void populate(void) {
    boot(true);
    CHECK(lfs_mkdir(&lfs, "dir") == 0 && lfs_mkdir(&lfs, "empty") == 0);
    CHECK(put("dir/large", LARGE) == 0 && put("dir/small", 9) == 0 && put("file", 300) == 0);
    CHECK(lfs_setattr(&lfs, "file", 0, "kept", 4) == 0);
}

static void check_files(void) {
    char value[4];
    CHECK(get("dir/large") == LARGE && get("file") == 300);
    CHECK((get("dir/small") == 9) != (get("moved") == 9));
    CHECK(lfs_getattr(&lfs, "file", 0, value, 4) == 4 && !memcmp(value, "kept", 4));
}

static void flip_everywhere(void) {
    for (size_t at = 0; at < sizeof cells; at += 64) ((uint8_t *)cells)[at + at / 64 % 64] ^= 0x11;
}

static void a_scrub_leaves_no_flip(uint32_t erases) {
    populate();
    flip_everywhere();
    check_files();
    CHECK(health.worst_codeword_bits == 2);
    CHECK(scrub_all(0, erases) == 0 && scrub.refreshed == 5 && scrub.skipped == 0);
    reboot();
    check_files();
    CHECK(health.corrected_bits == 0);
    /* littlefs goes on from the logs that the scrub wrote. */
    for (int turn = 0; turn < 100; turn++) CHECK(put("dir/small", 9) == 0);
    reboot();
    check_files();
    CHECK(lfs_unmount(&lfs) == 0);
}

static void a_cut_in_a_rename_or_a_scrub_loses_nothing(void) {
    populate();
    memcpy(saved, cells, sizeof cells);
    int cuts = 0;
    for (bool is_done = false; !is_done; cuts++) {
        memcpy(cells, saved, sizeof cells);
        reboot();
        flip_everywhere();
        operations_left = cuts + 1;
        is_done = lfs_rename(&lfs, "dir/small", "moved") == 0 && scrub_all(0, cuts % 2) == 0;
        CHECK(is_done || operations_left == 0);
        reboot();
        check_files();
        CHECK(scrub_all(0, 0) == 0);
        reboot();
        check_files();
        CHECK(health.corrected_bits == 0 && health.uncorrectable_codewords == 0);
    }
    CHECK(cuts > 80 && lfs_unmount(&lfs) == 0);
}

static void a_file_with_lost_pointers_is_removed_from_a_full_directory(void) {
    lfs_file_t file;
    char path[16];
    populate();
    CHECK(lfs_file_open(&lfs, &file, "dir/large", LFS_O_RDONLY) == 0);
    cells[file.ctz.head][20] ^= 0xFF;
    CHECK(lfs_file_close(&lfs, &file) == 0);
    reboot();
    /* The allocator goes round the lost pointers, until the disk is full. */
    int count = 0;
    while (sprintf(path, "dir/%d", count) && put(path, 40) == 0) count++;
    reboot();
    CHECK(scrub_all(ECCBD_SCRUB_REMOVE_DAMAGED, 0) == LFS_ERR_CORRUPT && scrub.unsaved == 1);
    CHECK(get("dir/large") == LFS_ERR_NOENT);
    while (count-- > 0) CHECK(sprintf(path, "dir/%d", count) && lfs_remove(&lfs, path) == 0);
    CHECK(put("dir/large", LARGE) == 0);
    check_files();
    CHECK(lfs_unmount(&lfs) == 0);
}

static void a_damaged_directory_is_kept(void) {
    lfs_dir_t dir;
    populate();
    CHECK(lfs_dir_open(&lfs, &dir, "dir") == 0 && lfs_dir_close(&lfs, &dir) == 0);
    flip_everywhere();
    for (int i = 0; i < 2; i++) cells[dir.m.pair[i]][70] ^= 0xFF;
    CHECK(get("dir/small") == LFS_ERR_IO);
    CHECK(scrub_all(0, 0) == LFS_ERR_CORRUPT);
    for (int i = 0; i < 2; i++) cells[dir.m.pair[i]][70] ^= 0xFF;
    reboot();
    check_files();
    CHECK(lfs_unmount(&lfs) == 0);
}

/* ---- Settings ---- */

#define FIELD(name) {#name, offsetof(struct lfs_config, name)}
static const struct {
    const char *name;
    size_t offset;
} fields[] = {
    FIELD(block_cycles), FIELD(lookahead_size), FIELD(name_max), FIELD(file_max), FIELD(attr_max),
#if LFS_VERSION >= 0x00020004
    FIELD(metadata_max),
#endif
#if LFS_VERSION >= 0x00020007
    FIELD(disk_version),
#endif
#if LFS_VERSION >= 0x00020009
    FIELD(inline_max), FIELD(compact_thresh),
#endif
};
static const uint32_t values[] = {0,   4,   8,   60,  61,  240,  256,     420,     479,     480,
                                  500, 960, 961, 1022, 1023, 0x20000, 0x20001, 0x20002, 0x30000};

static struct lfs_config with(struct lfs_config base, size_t offset, uint32_t value) {
    memcpy((char *)&base + offset, &value, sizeof value);
    return base;
}

static bool littlefs_asserts_on(const struct lfs_config *tried) {
    int status;
    if (!fork()) {
        const struct rlimit no_core = {0, 0};
        setrlimit(RLIMIT_CORE, &no_core);
        close(STDERR_FILENO);
        lfs_format(&lfs, tried);
        _exit(0);
    }
    CHECK(wait(&status) > 0 && (WIFEXITED(status) || WTERMSIG(status) == SIGABRT));
    return !WIFEXITED(status);
}

static void create_refuses_just_what_littlefs_asserts_on_and_its_hint_works(void) {
    struct lfs_config usual = tuning;
    CHECK(eccbd_create(&ecc, &usual, &flash, &config) == 0);
    for (size_t field = 0; field < sizeof fields / sizeof *fields; field++) {
        for (size_t index = 0; index <= sizeof values / sizeof *values; index++) {
            size_t offset = fields[field].offset;
            bool is_last = index == sizeof values / sizeof *values;
            /* littlefs would allocate as much lookahead as it is told to. */
            if (is_last && offset == offsetof(struct lfs_config, lookahead_size)) continue;
            uint32_t value = is_last ? UINT32_MAX : values[index];
            cfg = with(tuning, offset, value);
            bool is_refused = eccbd_create(&ecc, &cfg, &flash, &config) != 0;
            if (is_refused) {
                CHECK(ecc.rule == ECCBD_RULE_LITTLEFS);
                /* Where 0 is what is wrong, any other value works. */
                cfg = with(tuning, offset, value ? ecc.hint : 8);
                CHECK(eccbd_create(&ecc, &cfg, &flash, &config) == 0 && !littlefs_asserts_on(&cfg));
            }
            cfg = with(usual, offset, value);
            if (is_refused != littlefs_asserts_on(&cfg)) {
                fprintf(stderr, "%s = %u is refused: %d\n", fields[field].name, value, is_refused);
                exit(1);
            }
        }
    }
}

int main(void) {
    for (int way = 0; way < 2; way++) {
        uses_mount = way;
        a_scrub_leaves_no_flip(0);
        a_scrub_leaves_no_flip(1);
        a_cut_in_a_rename_or_a_scrub_loses_nothing();
        a_file_with_lost_pointers_is_removed_from_a_full_directory();
        a_damaged_directory_is_kept();
    }
    create_refuses_just_what_littlefs_asserts_on_and_its_hint_works();
    return 0;
}
