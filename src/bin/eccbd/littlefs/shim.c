// littlefs behind one opaque handle. mod.rs mirrors the types here.

#include "lfs.h"

#include <setjmp.h>
#include <stdlib.h>
#include <string.h>

enum { ERR_ASSERT = -1000, ERR_LOOP = -1001 };

struct setup {
    void *device;
    // Reads into `in`, or else programs `out`, or else erases.
    int (*transfer)(void *device, uint32_t block, uint32_t offset, void *in, const void *out,
                    uint32_t len);
    uint32_t unit, block_size, block_count, disk_version, name_max, file_max, attr_max;
};

// Owns every buffer, so that a call can be abandoned anywhere without a leak.
struct handle {
    struct setup setup;
    struct lfs_config config;
    struct lfs_file_config file_config;
    lfs_t lfs;
    lfs_file_t file;
    jmp_buf escape;
    uint64_t tags_left;
    int abandoned;
    uint8_t buffers[];
};

static __thread struct handle *current;

// Both jumps leave only littlefs's frames: a callback into Rust has returned by then.
void eccbd_cli_fail_assert(void) {
    current->abandoned = ERR_ASSERT;
    longjmp(current->escape, 1);
}

void eccbd_cli_count_tag(void) {
    if (current->tags_left-- == 0) {
        current->abandoned = ERR_LOOP;
        longjmp(current->escape, 1);
    }
}

static int on_read(const struct lfs_config *c, lfs_block_t block, lfs_off_t at, void *data,
                   lfs_size_t len) {
    const struct setup *setup = c->context;
    return setup->transfer(setup->device, block, at, memset(data, 0, len), NULL, len);
}

static int on_program(const struct lfs_config *c, lfs_block_t block, lfs_off_t at, const void *data,
                      lfs_size_t len) {
    const struct setup *setup = c->context;
    return setup->transfer(setup->device, block, at, NULL, data, len);
}

static int on_erase(const struct lfs_config *c, lfs_block_t block) {
    return on_program(c, block, 0, NULL, 0);
}

// The command's media are memory and temporary files.
static int on_sync(const struct lfs_config *c) {
    (void)c;
    return 0;
}

struct handle *eccbd_cli_new(const struct setup *setup) {
    // One bit for each block, so that a single scan finds all the free ones.
    uint32_t lookahead_size = (setup->block_count / 64 + 1) * 8;
    size_t cache_size = setup->unit;
    struct handle *h = calloc(1, sizeof *h + lookahead_size + 3 * cache_size);
    if (!h) {
        return NULL;
    }
    uint8_t *caches = h->buffers + lookahead_size;
    h->setup = *setup;
    h->config = (struct lfs_config){
        .context = &h->setup,
        .read = on_read,
        .prog = on_program,
        .erase = on_erase,
        .sync = on_sync,
        .read_size = setup->unit,
        .prog_size = setup->unit,
        .block_size = setup->block_size,
        .block_count = setup->block_count,
        .block_cycles = -1,
        .cache_size = setup->unit,
        .lookahead_size = lookahead_size,
        .lookahead_buffer = h->buffers,
        .read_buffer = caches,
        .prog_buffer = caches + cache_size,
        .name_max = setup->name_max,
        .file_max = setup->file_max,
        .attr_max = setup->attr_max,
        .disk_version = setup->disk_version,
    };
    h->file_config.buffer = caches + 2 * cache_size;
    return h;
}

void eccbd_cli_free(struct handle *h) {
    free(h);
}

// A call that only reads meets each tag of a sound filesystem a few times at most. Compaction and
// the search for free blocks pass over a log once for each of its tags.
static uint64_t most_tags(const struct setup *setup, bool writes) {
    uint64_t in_block = setup->block_size / 4 + 1;
    return 8 * in_block * (setup->block_count + 64ull) * (writes ? in_block : 1);
}

#define DEFINE(name, writes, call, ...)                                                            \
    int eccbd_cli_##name(struct handle *h, ##__VA_ARGS__) {                                        \
        current = h;                                                                               \
        h->tags_left = most_tags(&h->setup, writes);                                               \
        if (setjmp(h->escape)) {                                                                   \
            return h->abandoned;                                                                   \
        }                                                                                          \
        return h->abandoned ? h->abandoned : call;                                                 \
    }

DEFINE(format, true, lfs_format(&h->lfs, &h->config))
DEFINE(mount, false, lfs_mount(&h->lfs, &h->config))
DEFINE(used_blocks, true, lfs_fs_size(&h->lfs))
DEFINE(mkdir, true, lfs_mkdir(&h->lfs, path), const char *path)
DEFINE(set_attribute, true, lfs_setattr(&h->lfs, path, type, value, len), const char *path,
       uint8_t type, const void *value, uint32_t len)
DEFINE(open, writes,
       lfs_file_opencfg(&h->lfs, &h->file, path,
                        writes ? LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC : LFS_O_RDONLY,
                        &h->file_config),
       const char *path, bool writes)
DEFINE(read, false, lfs_file_read(&h->lfs, &h->file, data, len), void *data, uint32_t len)
DEFINE(write, true, lfs_file_write(&h->lfs, &h->file, data, len), const void *data, uint32_t len)
DEFINE(close, true, lfs_file_close(&h->lfs, &h->file))
