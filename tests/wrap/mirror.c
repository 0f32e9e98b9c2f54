/* Unchanged firmware, built with ECCBD_WRAP_MIRROR: each half of its chip is lost in turn. */
#include "rig.h"

int main(void) {
    struct chip *chip = chip_with('x');
    struct volume *volume = new_volume(chip);
    for (int side = 0; side < 2; side++) {
        memset(chip->bytes + side * sizeof chip->bytes / 2, 0, sizeof chip->bytes / 2);
        CHECK(boot(volume) == 0 && holds(volume, "a", (uint8_t)('x' + side), 300));
        const struct eccbd_mirror_state *mirror = &eccbd_wrap_find(NULL)->ecc.mirror;
        CHECK(mirror->sides == (side ? ECCBD_LOWER_SIDE : ECCBD_UPPER_SIDE));
        CHECK(put(volume, "a", 'y', 300) == 0);

        struct lfs_info info;
        int err;
        do err = lfs_stat(&volume->lfs, ECCBD_WRAP_SCRUB_NAME, &info);
        while (err == LFS_ERR_NOTEMPTY);
        CHECK(err == LFS_ERR_EXIST && mirror->sides == ECCBD_BOTH_SIDES);
        unmount(volume);
    }
    return 0;
}
