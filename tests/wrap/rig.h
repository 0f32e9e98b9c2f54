/* Chips in RAM, and littlefs's calls as firmware makes them. */
#ifndef RIG_H
#define RIG_H

#define _POSIX_C_SOURCE 200809L

#include "../c/check.h"
#include "eccbd_wrap.h"

#include <setjmp.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { BLOCK = 4096, BLOCKS = 32, LARGEST_CACHE = 1024 };

struct chip {
    uint8_t bytes[BLOCKS * BLOCK];
    unsigned erases, longest_read;
    /* This many reads fail first. */
    unsigned failures;
    /* Where a read jumps to, if anywhere. */
    jmp_buf *escape;
};

/* What firmware keeps for one filesystem. */
struct volume {
    lfs_t lfs;
    struct lfs_config cfg;
    uint8_t caches[3][LARGEST_CACHE], lookahead[16];
};

static inline int chip_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                            void *buffer, lfs_size_t size) {
    struct chip *chip = cfg->context;
    if (chip->escape) longjmp(*chip->escape, 1);
    if (chip->failures) return chip->failures--, LFS_ERR_IO;
    if (size > chip->longest_read) chip->longest_read = size;
    memcpy(buffer, &chip->bytes[block * BLOCK + offset], size);
    return 0;
}

static inline int chip_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                            const void *buffer, lfs_size_t size) {
    struct chip *chip = cfg->context;
    CHECK(offset % cfg->prog_size == 0 && size % cfg->prog_size == 0);
    for (lfs_size_t i = 0; i < size; i++) {
        chip->bytes[block * BLOCK + offset + i] &= ((const uint8_t *)buffer)[i];
    }
    return 0;
}

static inline int chip_erase(const struct lfs_config *cfg, lfs_block_t block) {
    struct chip *chip = cfg->context;
    chip->erases++;
    memset(&chip->bytes[block * BLOCK], 0xFF, BLOCK);
    return 0;
}

static inline int chip_sync(const struct lfs_config *cfg) {
    (void)cfg;
    return 0;
}

/* Neither these nor volumes are freed, so no two have one address. */
static inline struct chip *new_chip(void) {
    static struct chip chips[4];
    static unsigned count;
    CHECK(count < 4);
    memset(chips[count].bytes, 0xFF, sizeof chips[count].bytes);
    return &chips[count++];
}

static inline struct volume *sized_volume(struct chip *chip, lfs_size_t prog, lfs_size_t cache) {
    static struct volume volumes[64];
    static unsigned count;
    CHECK(count < 64);
    struct volume *volume = &volumes[count++];
    volume->cfg = (struct lfs_config){
        .context = chip,
        .read = chip_read, .prog = chip_prog, .erase = chip_erase, .sync = chip_sync,
        .read_size = prog, .prog_size = prog, .cache_size = cache,
        .block_size = BLOCK, .block_count = BLOCKS, .block_cycles = 100,
        .read_buffer = volume->caches[0], .prog_buffer = volume->caches[1],
        .lookahead_buffer = volume->lookahead, .lookahead_size = sizeof volume->lookahead,
    };
    return volume;
}

static inline struct volume *new_volume(struct chip *chip) {
    return sized_volume(chip, 16, 64);
}

static inline int mount(struct volume *volume) {
    return lfs_mount(&volume->lfs, &volume->cfg);
}

static inline int format(struct volume *volume) {
    return lfs_format(&volume->lfs, &volume->cfg);
}

static inline void unmount(struct volume *volume) {
    CHECK(lfs_unmount(&volume->lfs) == 0);
}

static inline void interrupt_mount(struct volume *volume) {
    struct chip *chip = volume->cfg.context;
    jmp_buf escape;
    chip->escape = &escape;
    if (!setjmp(escape)) CHECK((mount(volume), !"it returned"));
    chip->escape = NULL;
}

/* Formats after any failed mount. */
static inline int boot(struct volume *volume) {
    if (!mount(volume)) return 0;
    int err = format(volume);
    return err ? err : mount(volume);
}

/* Writes a file of `size` bytes that are all `fill`. */
static inline int put(struct volume *volume, const char *path, uint8_t fill, lfs_size_t size) {
    struct lfs_file_config cfg = {.buffer = volume->caches[2]};
    lfs_file_t file;
    int err = lfs_file_opencfg(&volume->lfs, &file, path, LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC, &cfg);
    if (err) return err;
    while (size-- && err >= 0) err = lfs_file_write(&volume->lfs, &file, &fill, 1);
    int closed = lfs_file_close(&volume->lfs, &file);
    return err < 0 ? err : closed;
}

static inline bool holds(struct volume *volume, const char *path, uint8_t fill, lfs_size_t size) {
    static uint8_t found[BLOCKS * BLOCK];
    struct lfs_file_config cfg = {.buffer = volume->caches[2]};
    lfs_file_t file;
    if (lfs_file_opencfg(&volume->lfs, &file, path, LFS_O_RDONLY, &cfg)) return false;
    bool is_same = lfs_file_read(&volume->lfs, &file, found, sizeof found) == (lfs_ssize_t)size;
    for (lfs_size_t i = 0; i < size; i++) is_same &= found[i] == fill;
    return !lfs_file_close(&volume->lfs, &file) && is_same;
}

/* A chip with a filesystem whose file "a" has 300 of `fill`. */
static inline struct chip *chip_with(uint8_t fill) {
    struct volume *volume = new_volume(new_chip());
    CHECK(boot(volume) == 0 && put(volume, "a", fill, 300) == 0);
    unmount(volume);
    return volume->cfg.context;
}

/* Flips `mask` in the byte at `offset` of every 64, unless they are erased. */
static inline void flip(struct chip *chip, unsigned offset, uint8_t mask) {
    for (uint8_t *word = chip->bytes; word < chip->bytes + sizeof chip->bytes; word += 64) {
        if (word[0] != 0xFF || memcmp(word, word + 1, 63)) word[offset] ^= mask;
    }
}

static inline uint32_t state_of(const struct volume *volume) {
    const eccbd_fs_t *fs = eccbd_wrap_find(&volume->lfs);
    CHECK(fs);
    return fs->state;
}

/* Each test gets a process, and so a wrapper that has seen nothing. */
static inline void run(void (*test)(void), const char *name) {
    int status;
    if (!fork()) test(), exit(0);
    CHECK(wait(&status) > 0);
    if (status) fprintf(stderr, "failed: %s\n", name), exit(1);
}

#define RUN(test) run(test, #test)

#endif
