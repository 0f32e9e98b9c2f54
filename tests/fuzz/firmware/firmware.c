/* Firmware that boots on whatever the medium holds, and a driver that checks each request. */
#undef NDEBUG
#include <assert.h>
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "eccbd_scrub.h"

/* As in src/forge.rs. */
#define BLOCK_SIZE 512u
#define BLOCK_COUNT 32u

#define LARGEST_CACHE 256u
/* Far more than one call of littlefs, or one pass, needs on a medium of this size. */
#define MOST_WORDS 300000u
#define MOST_STEPS 100000u

static uint8_t *medium;
static uint32_t block_count;
static uint32_t writes, words;
static bool is_forged;
static jmp_buf give_up;

static eccbd_fs_t fs;
static lfs_t lfs;
static struct lfs_config cfg;
static struct eccbd_config config;

/* ---- littlefs's own failures ---- */

/* Only a forged filesystem excuses one, and only one that is about what the medium holds. Any
 * other means that we have misconfigured or misused littlefs. */
void littlefs_fails(const char *why) {
    static const char *const excused[] = {
        "loops", "< lfs->block_count", "off + size", "sp < ", "dir->count", "pdir", "hasparent",
        "lfs->gstate", "lfs->gdisk"};
    for (size_t i = 0; is_forged && i < sizeof excused / sizeof *excused; i++) {
        /* The library's frames that this skips own nothing. */
        if (strstr(why, excused[i])) longjmp(give_up, 1);
    }
    fprintf(stderr, "littlefs fails: %s\n", why);
    abort();
}

void littlefs_decodes_a_word(void) {
    if (++words > MOST_WORDS) littlefs_fails("it loops");
}

static int (*real_act)(struct eccbd_private_pass *, const struct eccbd_private_action *);

/* So a scrub that calls littlefs for ever does not pass for a loop in littlefs. */
static int act(struct eccbd_private_pass *pass, const struct eccbd_private_action *action) {
    words = 0;
    return real_act(pass, action);
}

/* ---- The driver ---- */

static uint8_t *span(lfs_block_t block, lfs_off_t off, lfs_size_t size, lfs_size_t step) {
    assert(block < block_count && off <= BLOCK_SIZE && size <= BLOCK_SIZE - off);
    assert(off % step == 0 && size % step == 0);
    return medium + block * BLOCK_SIZE + off;
}

static int driver_read(const struct lfs_config *c, lfs_block_t block, lfs_off_t off, void *buffer,
                       lfs_size_t size) {
    memcpy(buffer, span(block, off, size, c->read_size), size);
    return 0;
}

static int driver_prog(const struct lfs_config *c, lfs_block_t block, lfs_off_t off,
                       const void *buffer, lfs_size_t size) {
    uint8_t *cells = span(block, off, size, c->prog_size);
    for (lfs_size_t i = 0; i < size; i++) cells[i] &= ((const uint8_t *)buffer)[i];
    writes++;
    return 0;
}

static int driver_erase(const struct lfs_config *c, lfs_block_t block) {
    memset(span(block, 0, c->block_size, 1), 0xFF, c->block_size);
    writes++;
    return 0;
}

static int driver_sync(const struct lfs_config *c) {
    (void)c;
    return 0;
}

/* A medium that is longer than BLOCK_COUNT blocks is a mirror. */
static void boot(uint8_t *bytes, size_t size, uint32_t cache_size, uint32_t flags) {
    static uint8_t caches[2][LARGEST_CACHE], lookahead[8], scratch[128];
    medium = bytes;
    block_count = (uint32_t)size / BLOCK_SIZE;
    writes = words = 0;
    memset(&fs, 0, sizeof fs);
    cfg = (struct lfs_config){
        .read = driver_read, .prog = driver_prog, .erase = driver_erase, .sync = driver_sync,
        .read_size = 4, .prog_size = 16, .block_size = BLOCK_SIZE, .block_count = block_count,
        .block_cycles = 8, .cache_size = cache_size, .lookahead_size = sizeof lookahead,
        .read_buffer = caches[0], .prog_buffer = caches[1], .lookahead_buffer = lookahead};
    config = (struct eccbd_config){
        .code = &eccbd_crc32_hd6, .buffer = scratch, .buffer_size = sizeof scratch, .flags = flags,
        .mirror = block_count > BLOCK_COUNT ? ECCBD_MIRROR : NULL};
}

/* ---- A filesystem to start from ---- */

static void write_file(const char *path, lfs_size_t size) {
    lfs_file_t file;
    assert(!lfs_file_open(&lfs, &file, path, LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC));
    for (uint32_t i = 0; i < size; i++) {
        uint8_t byte = (uint8_t)(i * 7 + size);
        assert(lfs_file_write(&lfs, &file, &byte, 1) == 1);
    }
    assert(!lfs_file_close(&lfs, &file));
}

/* It has nested directories, one of several pairs, stale blocks, a rename and an attribute. */
void make_filesystem(uint8_t *bytes, size_t size, bool is_protected) {
    boot(memset(bytes, 0xFF, size), size, 64, 0);
    is_forged = false;
    if (is_protected) {
        assert(!eccbd_format(&fs, &lfs, &cfg, &config) && !eccbd_mount(&fs, &lfs, &cfg, &config));
    } else {
        assert(!lfs_format(&lfs, &cfg) && !lfs_mount(&lfs, &cfg));
    }
    assert(!lfs_mkdir(&lfs, "a") && !lfs_mkdir(&lfs, "a/b"));
    write_file("long", 2000);
    write_file("a/b/block", 100);
    for (char path[] = "a/0"; path[2] < '8'; path[2]++) write_file(path, 40);
    assert(!lfs_rename(&lfs, "a/3", "a/b/moved") && !lfs_remove(&lfs, "a/5"));
    assert(!lfs_setattr(&lfs, "long", 1, "time", 4));
    write_file("a/b/block", 600);
    assert(!lfs_unmount(&lfs));
}

/* ---- One boot ---- */

/* Returns whether it mounted. */
static bool mount(void) {
    int err = eccbd_mount(&fs, &lfs, &cfg, &config);
    assert(!err == (fs.state == ECCBD_FS_PROTECTED || fs.state == ECCBD_FS_UNPROTECTED));
    /* A rollback can end at a forged superblock that is not littlefs's, and so at no filesystem. */
    bool may_repair = config.flags & ECCBD_ACCEPT_ROLLBACK &&
                      (fs.state == ECCBD_FS_UNPROTECTED || fs.state == ECCBD_FS_DAMAGED ||
                       (is_forged && fs.state == ECCBD_FS_NONE));
    /* Valid commits can hold nonsense that only littlefs finds, once the mount has settled them. */
    assert(!writes || fs.state == ECCBD_FS_PROTECTED || may_repair ||
           (is_forged && !fs.findings.refusals && fs.state > ECCBD_FS_NONE));
    assert(!fs.findings.rolled_back || config.flags & ECCBD_ACCEPT_ROLLBACK);
    return !err;
}

static void scrub(uint32_t flags, uint32_t erases, uint32_t path_size) {
    static eccbd_scrub_t pass;
    static uint8_t buffer[LARGEST_CACHE + 256];
    uint32_t size = lfs.cfg->cache_size + path_size, steps = 0;
    struct eccbd_scrub_config options = {
        .buffer = memset(buffer, 0xA5, sizeof buffer), .buffer_size = size, .flags = flags};
    int err = eccbd_scrub_start(&pass, &lfs, &fs.ecc, &options);
    assert(err == (fs.state == ECCBD_FS_PROTECTED ? 0 : LFS_ERR_INVAL));
    if (err) return;
    real_act = pass.opaque.pass.act;
    pass.opaque.pass.act = act;
    while (eccbd_scrub_step_within(&pass, erases) > 0) {
        assert(++steps < MOST_STEPS);
        assert(*pass.path == '/' && pass.path + strlen(pass.path) < (char *)buffer + size);
    }
    assert(buffer[size] == 0xA5 && !lfs.mlist);
}

static void name_the_damage(uint32_t size) {
    char path[256];
    uint32_t before = writes;
    int err = eccbd_damaged_path(&fs, memset(path, 'x', sizeof path), size);
    assert(err ? err == LFS_ERR_NOENT && !*path : *path == '/' && memchr(path, 0, size));
    assert(path[size] == 'x' && writes == before);
}

/* After a failed mount, the first format repairs. The second wipes. */
static void format(bool is_other_layout) {
    bool was_forged = is_forged;
    writes = words = 0;
    is_forged = false;
    int err = eccbd_format(&fs, &lfs, &cfg, &config);
    if (is_other_layout || config.flags & ECCBD_READ_ONLY) assert(err && !writes);
    if (config.flags & ECCBD_READ_ONLY) return;
    assert(err || was_forged || mount());
    eccbd_allow_format(&fs);
    assert(!eccbd_format(&fs, &lfs, &cfg, &config));
    writes = 0;
    struct lfs_info info;
    assert(mount() && fs.state == ECCBD_FS_PROTECTED && !writes);
    assert(lfs_stat(&lfs, "long", &info) == LFS_ERR_NOENT);
}

void try_medium(uint8_t *bytes, size_t size, bool forged, const uint8_t choices[3]) {
    boot(bytes, size, 64u << (choices[0] >> 6) % 3, choices[0] & ECCBD_SALVAGE);
    is_forged = forged;
    uint32_t path_size = 2 + choices[1] % 250;
    volatile bool is_other_layout = false;
    if (!setjmp(give_up)) {
        if (mount()) {
            scrub(choices[2] & 3, choices[2] >> 6, path_size);
        } else {
            is_other_layout = fs.state == ECCBD_FS_OTHER_LAYOUT;
        }
    }
    assert(!writes || !(config.flags & ECCBD_READ_ONLY));
    name_the_damage(path_size);
    format(is_other_layout);
}
