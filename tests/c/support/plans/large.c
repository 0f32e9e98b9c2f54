#include "eccbd_mount.h"

/* Stands in for lfs_mount, and formats a medium that holds no filesystem. `cfg` is your own, with
 * a block_size of 4096 and a cache_size of at least 1856. `fs` is a static, which then has
 * what the mount found, and the health. */
int mount_protected(eccbd_fs_t *fs, lfs_t *lfs, const struct lfs_config *cfg) {
    static uint8_t scratch[2048];
    static const struct eccbd_config config = {
        .code = &eccbd_rs,
        .check_size = 12,
        .code_size = 128,
        .unit_size = 2048,
        .buffer = scratch,
        .buffer_size = sizeof scratch,
    };
    int err = eccbd_mount(fs, lfs, cfg, &config);
    if (fs->state != ECCBD_FS_NONE) return err;
    err = eccbd_format(fs, lfs, cfg, &config);
    return err ? err : eccbd_mount(fs, lfs, cfg, &config);
}
