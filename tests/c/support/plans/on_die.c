#include "eccbd_nand.h"

/* Stands in for lfs_mount, and formats a chip that holds no filesystem. `chip` has your driver's
 * callbacks, and `cfg` a cache_size of 2048. `nand` is a static, whose `fs` then has what the
 * mount found, and the health. */
int mount_protected(eccbd_nand_t *nand, lfs_t *lfs, const struct lfs_config *cfg,
                    struct eccbd_nand_chip chip) {
    static uint8_t scratch[ECCBD_NAND_BUFFER_SIZE(2048, 64)];
    static const struct eccbd_config config = {
        .code = &eccbd_on_die,
        .correction = 4,
        .buffer = scratch,
        .buffer_size = sizeof scratch,
    };
    chip.page_size = 2048;
    chip.spare_size = 64;
    chip.pages_per_block = 64;
    chip.block_count = 16;
    int err = eccbd_nand_mount(nand, lfs, cfg, &chip, &config);
    if (nand->fs.state != ECCBD_FS_NONE) return err;
    err = eccbd_nand_format(nand, lfs, cfg, &chip, &config);
    return err ? err : eccbd_nand_mount(nand, lfs, cfg, &chip, &config);
}
