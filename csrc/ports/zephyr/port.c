/* Tells the wrapper of a mount's flags, which Zephyr keeps from littlefs. */
#include "eccbd_wrap_slot.h"

#if __has_include(<zephyr/fs/fs.h>)
#include <zephyr/fs/fs.h>
#include <zephyr/kernel.h>
#else
#include <fs/fs.h>
#include <kernel.h>
#endif

BUILD_ASSERT(CONFIG_MAIN_STACK_SIZE >= CONFIG_ECCBD_LEAST_MAIN_STACK_SIZE,
             "littlefs could overflow the main stack: raise CONFIG_MAIN_STACK_SIZE");

/* A hook may give a filesystem other sizes, or leave it alone. */
#ifndef ECCBD_WRAP_HOOK
#define DT_DRV_COMPAT zephyr_fstab_littlefs
#define CHECK_SIZES(cache, read, prog)                                                        \
    BUILD_ASSERT(cache >= CONFIG_ECCBD_CODE_SIZE, "littlefs's cache must hold a codeword"); \
    BUILD_ASSERT(MAX(read, prog) <= CONFIG_ECCBD_BUFFER_SIZE, "raise CONFIG_ECCBD_BUFFER_SIZE");
#define CHECK_ENTRY(n) \
    CHECK_SIZES(DT_INST_PROP(n, cache_size), DT_INST_PROP(n, read_size), DT_INST_PROP(n, prog_size))
CHECK_SIZES(CONFIG_FS_LITTLEFS_CACHE_SIZE, CONFIG_FS_LITTLEFS_READ_SIZE, CONFIG_FS_LITTLEFS_PROG_SIZE)
DT_INST_FOREACH_STATUS_OKAY(CHECK_ENTRY)
BUILD_ASSERT(DT_NUM_INST_STATUS_OKAY(DT_DRV_COMPAT) <= CONFIG_ECCBD_COUNT, "raise CONFIG_ECCBD_COUNT");
#endif

int __real_fs_mount(struct fs_mount_t *mount);
int __real_fs_mkfs(int type, uintptr_t device, void *data, int flags);

static K_MUTEX_DEFINE(lock);
static k_tid_t caller;
static int caller_flags;

static void enter(int flags) {
    k_mutex_lock(&lock, K_FOREVER);
    caller = k_current_get();
    caller_flags = flags;
}

static int leave(int result) {
    caller = NULL;
    k_mutex_unlock(&lock);
    return result;
}

int __wrap_fs_mount(struct fs_mount_t *mount) {
    enter(mount ? mount->flags : 0);
    return leave(__real_fs_mount(mount));
}

#ifdef CONFIG_FILE_SYSTEM_MKFS
int __wrap_fs_mkfs(int type, uintptr_t device, void *data, int flags) {
    enter(flags);
    return leave(__real_fs_mkfs(type, device, data, flags));
}
#endif

bool eccbd_private_port(const struct lfs_config *cfg, struct eccbd_config *config, bool formats) {
    (void)cfg, (void)formats;
    int flags = caller == k_current_get() ? caller_flags : 0;
    if (flags & FS_MOUNT_FLAG_READ_ONLY) config->flags |= ECCBD_READ_ONLY;
#ifdef FS_MOUNT_FLAG_USE_DISK_ACCESS
    /* Zephyr's erase of a disk does nothing. */
    if (flags & FS_MOUNT_FLAG_USE_DISK_ACCESS) config->flags |= ECCBD_FILL_ERASED;
#endif
    return true;
}
