// littlefs behind one opaque handle and one entry point. mod.rs mirrors the types here.

#include "lfs.h"

#include <setjmp.h>
#include <stdlib.h>

enum { ERR_ASSERT = -1000, ERR_LOOP = -1001 };

enum operation {
    FORMAT,
    MOUNT,
    MKDIR,
    OPEN_TO_READ,
    OPEN_TO_WRITE,
    READ,
    WRITE,
    CLOSE,
    USED_BLOCKS,
    SET_ATTRIBUTE,
};

struct attribute {
    const char *path;
    const uint8_t *value;
    uint8_t type;
};

struct setup {
    void *context;
    int (*read)(void *context, uint32_t block, uint32_t offset, uint8_t *data, uint32_t len);
    int (*program)(void *context, uint32_t block, uint32_t offset, const uint8_t *data,
                   uint32_t len);
    int (*erase)(void *context, uint32_t block);
    int (*sync)(void *context);
    uint32_t read_size, program_size, cache_size, block_size, block_count;
    uint32_t disk_version, name_max, file_max, attr_max;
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
    const char *failed_assert;
    uint8_t buffers[];
};

static __thread struct handle *current;

// Both jumps leave only littlefs's frames: a callback into Rust has returned by then.
void eccbd_cli_fail_assert(const char *test) {
    current->failed_assert = test;
    longjmp(current->escape, 1);
}

void eccbd_cli_count_tag(void) {
    if (current->tags_left-- == 0) {
        longjmp(current->escape, 1);
    }
}

static int on_read(const struct lfs_config *config, lfs_block_t block, lfs_off_t offset, void *data,
                   lfs_size_t len) {
    const struct setup *setup = config->context;
    return setup->read(setup->context, block, offset, data, len);
}

static int on_program(const struct lfs_config *config, lfs_block_t block, lfs_off_t offset,
                      const void *data, lfs_size_t len) {
    const struct setup *setup = config->context;
    return setup->program(setup->context, block, offset, data, len);
}

static int on_erase(const struct lfs_config *config, lfs_block_t block) {
    const struct setup *setup = config->context;
    return setup->erase(setup->context, block);
}

static int on_sync(const struct lfs_config *config) {
    const struct setup *setup = config->context;
    return setup->sync(setup->context);
}

struct handle *eccbd_cli_new(const struct setup *setup) {
    // One bit for each block, so that a single scan finds all the free ones.
    uint32_t lookahead_size = (setup->block_count / 64 + 1) * 8;
    size_t cache_size = setup->cache_size;
    struct handle *handle = calloc(1, sizeof *handle + lookahead_size + 3 * cache_size);
    if (!handle) {
        return NULL;
    }
    uint8_t *caches = handle->buffers + lookahead_size;
    handle->setup = *setup;
    handle->config = (struct lfs_config){
        .context = &handle->setup,
        .read = on_read,
        .prog = on_program,
        .erase = on_erase,
        .sync = on_sync,
        .read_size = setup->read_size,
        .prog_size = setup->program_size,
        .block_size = setup->block_size,
        .block_count = setup->block_count,
        .block_cycles = -1,
        .cache_size = setup->cache_size,
        .lookahead_size = lookahead_size,
        .lookahead_buffer = handle->buffers,
        .read_buffer = caches,
        .prog_buffer = caches + cache_size,
        .name_max = setup->name_max,
        .file_max = setup->file_max,
        .attr_max = setup->attr_max,
        .disk_version = setup->disk_version,
    };
    handle->file_config.buffer = caches + 2 * cache_size;
    return handle;
}

void eccbd_cli_free(struct handle *handle) {
    free(handle);
}

const char *eccbd_cli_failed_assert(const struct handle *handle) {
    return handle->failed_assert;
}

static int dispatch(struct handle *handle, uint32_t operation, void *argument, uint32_t len) {
    lfs_t *lfs = &handle->lfs;
    switch (operation) {
    case FORMAT:
        return lfs_format(lfs, &handle->config);
    case MOUNT:
        return lfs_mount(lfs, &handle->config);
    case MKDIR:
        return lfs_mkdir(lfs, argument);
    case OPEN_TO_READ:
        return lfs_file_opencfg(lfs, &handle->file, argument, LFS_O_RDONLY, &handle->file_config);
    case OPEN_TO_WRITE:
        return lfs_file_opencfg(lfs, &handle->file, argument,
                                LFS_O_WRONLY | LFS_O_CREAT | LFS_O_TRUNC, &handle->file_config);
    case READ:
        return lfs_file_read(lfs, &handle->file, argument, len);
    case WRITE:
        return lfs_file_write(lfs, &handle->file, argument, len);
    case CLOSE:
        return lfs_file_close(lfs, &handle->file);
    case USED_BLOCKS:
        return lfs_fs_size(lfs);
    case SET_ATTRIBUTE: {
        const struct attribute *attribute = argument;
        return lfs_setattr(lfs, attribute->path, attribute->type, attribute->value, len);
    }
    default:
        return LFS_ERR_INVAL;
    }
}

// After ERR_ASSERT or ERR_LOOP, the handle may only be freed.
int eccbd_cli_call(struct handle *handle, uint32_t operation, void *argument, uint32_t len,
                   uint64_t most_tags) {
    struct handle *outer = current;
    current = handle;
    handle->tags_left = most_tags;
    if (setjmp(handle->escape)) {
        current = outer;
        return handle->failed_assert ? ERR_ASSERT : ERR_LOOP;
    }
    int result = dispatch(handle, operation, argument, len);
    current = outer;
    return result;
}
