/* Firmware that is protected by however it was built. With an argument, it must not be. */
#include "rig.h"

int main(int argc, char **argv) {
    (void)argv;
    struct chip *chip = chip_with('x');
    struct volume *volume = new_volume(chip);
    flip(chip, 9, 0x11);
    if (argc > 1) {
        CHECK(mount(volume) == LFS_ERR_CORRUPT && !eccbd_wrap_find(NULL));
        return 0;
    }
    CHECK(mount(volume) == 0 && holds(volume, "a", 'x', 300));
    CHECK(state_of(volume) == ECCBD_FS_PROTECTED);
    CHECK(eccbd_wrap_find(NULL)->health.worst_codeword_bits == 2);

    struct lfs_info info;
    int err;
    do err = lfs_stat(&volume->lfs, ECCBD_WRAP_SCRUB_NAME, &info);
    while (err == LFS_ERR_NOTEMPTY);
#ifdef SCRUBS
    CHECK(err == LFS_ERR_EXIST);
    flip(chip, 40, 0x11);
    unmount(volume);
    CHECK(mount(volume) == 0 && holds(volume, "a", 'x', 300));
#else
    CHECK(err == LFS_ERR_NOENT);
#endif
    unmount(volume);
    return 0;
}
