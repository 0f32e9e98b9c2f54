#include "eccbd_mount.h"

/* Stands in for lfs_mount, and formats a medium that holds no filesystem. `cfg` is your own, with
 * a block_size of 4096 and a cache_size of at least 60. `fs` is a static, which then has
 * what the mount found, and the health. */
int mount_protected(eccbd_fs_t *fs, lfs_t *lfs, const struct lfs_config *cfg) {
    static uint8_t scratch[128];
    static const struct eccbd_config config = {
        .code = &eccbd_crc32_hd6,
        .code_size = 64,
        .unit_size = 64,
        .mirror = ECCBD_MIRROR,
        .buffer = scratch,
        .buffer_size = sizeof scratch,
    };
    int err = eccbd_mount(fs, lfs, cfg, &config);
    if (fs->state != ECCBD_FS_NONE) return err;
    err = eccbd_format(fs, lfs, cfg, &config);
    return err ? err : eccbd_mount(fs, lfs, cfg, &config);
}
