/* Before 2.9.3, as in NuttX, wear levelling leaves blocks 0 and 1 with a tail and no superblock. */
#include "rig.h"

int __real_lfs_format(lfs_t *lfs, const struct lfs_config *cfg);

static void store(uint8_t *bytes, uint32_t word) {
    memcpy(bytes, &word, sizeof word);
}

/* Moves the root to the last two blocks. `code` is null for an unprotected filesystem. */
static void move_root(struct chip *chip, const struct eccbd_code *code) {
    const uint32_t tail_tag = 0x601FFC08;
    eccbd_codec_t codec = {.data_size = 64};
    if (code) CHECK(eccbd_codec_create(&codec, &(struct eccbd_config){.code = code}) == 0);
    memcpy(&chip->bytes[(BLOCKS - 2) * BLOCK], chip->bytes, 2 * BLOCK);
    memset(chip->bytes, 0xFF, 2 * BLOCK);
    for (uint32_t block = 0; block < 2; block++) {
        uint8_t *commit = &chip->bytes[block * BLOCK];
        store(commit, lfs_tole32(block + 1));
        store(commit + 4, lfs_tobe32(~tail_tag));
        store(commit + 8, lfs_tole32(BLOCKS - 2));
        store(commit + 12, lfs_tole32(BLOCKS - 1));
        store(commit + 16, lfs_tobe32(tail_tag ^ (0x500FFC00 + codec.data_size - 20)));
        store(commit + 20, lfs_tole32(lfs_crc(UINT32_MAX, commit, 20)));
        if (code) CHECK(eccbd_encode(&codec, commit, commit + codec.data_size) == 0);
    }
}

static void a_protected_filesystem_mounts(void) {
    struct volume *volume = new_volume(chip_with('a'));
    move_root(volume->cfg.context, &eccbd_crc32_hd6);
    CHECK(boot(volume) == 0 && holds(volume, "a", 'a', 300));
    CHECK(state_of(volume) == ECCBD_FS_PROTECTED);
}

static void an_unprotected_filesystem_mounts(void) {
    struct volume *volume = new_volume(new_chip());
    CHECK(__real_lfs_format(&volume->lfs, &volume->cfg) == 0);
    CHECK(mount(volume) == 0 && put(volume, "a", 'a', 300) == 0);
    move_root(volume->cfg.context, NULL);
    CHECK(boot(volume) == 0 && holds(volume, "a", 'a', 300));
    CHECK(state_of(volume) == ECCBD_FS_UNPROTECTED);
}

static void another_layout_is_not_wiped(void) {
    static eccbd_fs_t fs;
    static uint8_t unit[64];
    struct eccbd_config config = {.code = &eccbd_rs_8, .buffer = unit, .buffer_size = sizeof unit};
    struct volume *volume = new_volume(new_chip());
    CHECK(eccbd_format(&fs, &volume->lfs, &volume->cfg, &config) == 0);
    move_root(volume->cfg.context, &eccbd_rs_8);
    CHECK(boot(volume) == LFS_ERR_EXIST && state_of(volume) == ECCBD_FS_OTHER_LAYOUT);
}

int main(void) {
    RUN(a_protected_filesystem_mounts);
    RUN(an_unprotected_filesystem_mounts);
    RUN(another_layout_is_not_wiped);
    return 0;
}
