#include "eccbd.h"
#include "lfs.h"

/* Takes your driver's configuration, whose block_size is 4096. Returns the one to give
 * to lfs_mount and lfs_format, or NULL if the two do not fit. */
const struct lfs_config *protect(const struct lfs_config *flash) {
    static eccbd_t ecc;
    static uint8_t scratch[2048];
    static const struct eccbd_config config = {
        .code = &eccbd_rs,
        .check_size = 12,
        .code_size = 128,
        .unit_size = 2048,
        .buffer = scratch,
        .buffer_size = sizeof scratch,
    };
    static struct lfs_config cfg = {.block_cycles = 500, .lookahead_size = 16};
    return eccbd_create(&ecc, &cfg, flash, &config) ? NULL : &cfg;
}
