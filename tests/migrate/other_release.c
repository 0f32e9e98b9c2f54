/*
 * Under any release of littlefs, with the wrapper: writes a filesystem whose root wear levelling
 * has moved, cuts a rename short, and has the next mount convert it. images.rs gets the originals.
 *
 * Usage: other_release PREFIX_OF_IMAGES
 */
#include "../c/check.h"
#include "eccbd_migrate.h"
#include "eccbd_wrap.h"

#include <string.h>

#define BLOCK_SIZE 512
#define BLOCK_COUNT 64

int __real_lfs_mount(lfs_t *lfs, const struct lfs_config *cfg);
int __real_lfs_format(lfs_t *lfs, const struct lfs_config *cfg);

static uint8_t chip[BLOCK_COUNT][BLOCK_SIZE];
static long programs_left = -1, progress_calls;

static int chip_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                     void *buffer, lfs_size_t size) {
    (void)cfg;
    memcpy(buffer, &chip[block][offset], size);
    return 0;
}

static int chip_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                     const void *buffer, lfs_size_t size) {
    (void)cfg;
    if (programs_left == 0) return LFS_ERR_IO;
    programs_left--;
    for (lfs_size_t i = 0; i < size; i++) chip[block][offset + i] &= ((const uint8_t *)buffer)[i];
    return 0;
}

static int chip_erase(const struct lfs_config *cfg, lfs_block_t block) {
    (void)cfg;
    if (programs_left == 0) return LFS_ERR_IO;
    memset(chip[block], 0xFF, BLOCK_SIZE);
    return 0;
}

static int chip_sync(const struct lfs_config *cfg) {
    (void)cfg;
    return 0;
}

static const struct lfs_config cfg = {
    .read = chip_read, .prog = chip_prog, .erase = chip_erase, .sync = chip_sync,
    .read_size = 1, .prog_size = 16, .block_size = BLOCK_SIZE, .block_count = BLOCK_COUNT,
    .block_cycles = 5, .cache_size = 64, .lookahead_size = 16,
};
static lfs_t lfs;
static uint8_t data[1500];

void count_progress(void *context, uint32_t done, uint32_t total) {
    (void)context;
    progress_calls += done <= total;
}

static void write_file(const char *path, lfs_size_t size) {
    lfs_file_t file;
    CHECK(!lfs_file_open(&lfs, &file, path, LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC));
    CHECK(lfs_file_write(&lfs, &file, data, size) == (lfs_ssize_t)size);
    CHECK(!lfs_file_close(&lfs, &file));
}

static bool has_file(const char *path, lfs_size_t size) {
    uint8_t found[sizeof data + 1];
    lfs_file_t file;
    if (lfs_file_open(&lfs, &file, path, LFS_O_RDONLY)) return false;
    CHECK(lfs_file_read(&lfs, &file, found, sizeof found) == (lfs_ssize_t)size);
    CHECK(!memcmp(found, data, size) && !lfs_file_close(&lfs, &file));
    return true;
}

/* Returns whether the rename was cut. */
static bool write_original(int counts, long programs) {
    memset(chip, 0xFF, sizeof chip);
    CHECK(!__real_lfs_format(&lfs, &cfg) && !__real_lfs_mount(&lfs, &cfg));
    CHECK(!lfs_mkdir(&lfs, "a") && !lfs_mkdir(&lfs, "b") && !lfs_mkdir(&lfs, "empty"));
    write_file("a/log", sizeof data);
    write_file("a/next", 62);
    CHECK(!lfs_setattr(&lfs, "/", 0x74, "root", 4) && !lfs_setattr(&lfs, "a/next", 0, "kept", 4));
    for (int i = 0; i < counts; i++) write_file("count", 8);
    CHECK((lfs.root[0] > 1) == (counts > 1));
    programs_left = programs;
    bool was_cut = lfs_rename(&lfs, "a/log", "b/log");
    programs_left = -1;
    lfs_unmount(&lfs);
    return was_cut;
}

static void save(const char *prefix, int counts, long programs) {
    char path[512];
    snprintf(path, sizeof path, "%s-%d-%ld.img", prefix, counts, programs);
    FILE *file = fopen(path, "wb");
    CHECK(file && fwrite(chip, sizeof chip, 1, file) == 1 && !fclose(file));
}

static void check_contents(void) {
    char value[8];
    struct lfs_info info;
    CHECK(has_file("a/log", sizeof data) != has_file("b/log", sizeof data));
    CHECK(has_file("a/next", 62) && has_file("count", 8));
    CHECK(!lfs_stat(&lfs, "empty", &info) && info.type == LFS_TYPE_DIR);
    CHECK(lfs_getattr(&lfs, "/", 0x74, value, 8) == 4 && !memcmp(value, "root", 4));
    CHECK(lfs_getattr(&lfs, "a/next", 0, value, 8) == 4 && !memcmp(value, "kept", 4));
}

int main(int argc, char **argv) {
    CHECK(argc == 2);
    for (size_t i = 0; i < sizeof data; i++) data[i] = (uint8_t)(i * 7 + i / 256);
    int pending = 0;
    for (int counts = 1; counts <= 400; counts += 399) {
        bool was_cut = true;
        for (long programs = 0; was_cut; programs++) {
            was_cut = write_original(counts, programs);
            CHECK(!__real_lfs_mount(&lfs, &cfg));
            pending += lfs.gdisk.tag != 0;
            if (lfs.gdisk.tag || !was_cut) save(argv[1], counts, programs);
            lfs_unmount(&lfs);

            for (int boot = 0; boot < 2; boot++) {
                CHECK(!lfs_mount(&lfs, &cfg));
                const eccbd_fs_t *fs = eccbd_wrap_find(&lfs);
                CHECK(fs->state == ECCBD_FS_PROTECTED && !fs->health.uncorrectable_codewords);
                CHECK(fs->migration->outcome ==
                      (boot ? ECCBD_MIGRATION_NOT_NEEDED : ECCBD_MIGRATION_CONVERTED));
                check_contents();
                for (int i = 0; i < 100; i++) write_file("count", 8);
                CHECK(!lfs_unmount(&lfs));
            }
        }
    }
    CHECK(pending > 0 && progress_calls > 0);
    return 0;
}
