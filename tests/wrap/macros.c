/* The macros and the hook. */
#include "rig.h"

static int locks, unlocks;

#define ECCBD_WRAP_CODE eccbd_rs_8
#define ECCBD_WRAP_CODE_SIZE 128
#define ECCBD_WRAP_UNIT_SIZE 1024
#define ECCBD_WRAP_BLANK ECCBD_BLANK_EXEMPT
#define ECCBD_WRAP_FLAGS ECCBD_VERIFY
#define ECCBD_WRAP_COUNT 3
#define ECCBD_WRAP_HOOK choose_layout
#define ECCBD_WRAP_LOCK locks++
#define ECCBD_WRAP_UNLOCK unlocks++
#include "eccbd_wrap.c"

static struct chip *left_alone, *with_a_crc;
static uint8_t own_buffer[64];
static struct eccbd_config offered;

bool choose_layout(const struct lfs_config *cfg, struct eccbd_config *config) {
    offered = *config;
    if (cfg->context == with_a_crc) {
        *config = (struct eccbd_config){
            .code = &eccbd_crc32_hd6, .buffer = own_buffer, .buffer_size = sizeof own_buffer};
    }
    return cfg->context != left_alone;
}

static struct volume *large_volume(struct chip *chip) {
    return sized_volume(chip, 16, 1024);
}

static void the_macros_choose_the_layout_and_options(void) {
    left_alone = new_chip();
    CHECK(mount(large_volume(left_alone)) == LFS_ERR_CORRUPT);
    CHECK(offered.code == &eccbd_rs_8 && offered.code_size == 128 && offered.unit_size == 1024);
    CHECK(offered.blank == ECCBD_BLANK_EXEMPT && offered.flags == ECCBD_VERIFY && !offered.buffer);
}

static void the_buffer_grows_with_the_unit(void) {
    struct volume *volume = large_volume(new_chip());
    CHECK(boot(volume) == 0 && put(volume, "a", 'a', 300) == 0);
    CHECK(volume->lfs.cfg->prog_size == 8 * 120);
    flip(volume->cfg.context, 5, 0xFF);
    CHECK(mount(volume) == 0 && holds(volume, "a", 'a', 300));
}

static void the_count_is_how_many_are_mounted(void) {
    for (int i = 0; i < 3; i++) CHECK(boot(large_volume(new_chip())) == 0);
    CHECK(boot(large_volume(new_chip())) == LFS_ERR_NOMEM);
    CHECK(locks > 0 && locks == unlocks);
}

static void the_hook_chooses_for_each_filesystem(void) {
    struct volume *crc = new_volume(with_a_crc = new_chip()), *other = large_volume(new_chip());
    CHECK(boot(crc) == 0 && boot(other) == 0);
    CHECK(crc->lfs.cfg->prog_size == 60 && other->lfs.cfg->prog_size == 960);
    CHECK(own_buffer[0] || memcmp(own_buffer, own_buffer + 1, sizeof own_buffer - 1));
}

static void the_hook_can_leave_a_filesystem_alone(void) {
    CHECK(boot(large_volume(new_chip())) == 0);
    struct volume *volume = large_volume(left_alone = new_chip());
    CHECK(boot(volume) == 0 && put(volume, "a", 'a', 300) == 0 && volume->lfs.cfg == &volume->cfg);
    CHECK(!eccbd_wrap_find(NULL) && !eccbd_wrap_find(&volume->lfs));
    unmount(volume);

    left_alone = NULL;
    CHECK(boot(volume) == 0 && holds(volume, "a", 'a', 300));
    CHECK(state_of(volume) == ECCBD_FS_UNPROTECTED);
}

int main(void) {
    RUN(the_macros_choose_the_layout_and_options);
    RUN(the_buffer_grows_with_the_unit);
    RUN(the_count_is_how_many_are_mounted);
    RUN(the_hook_chooses_for_each_filesystem);
    RUN(the_hook_can_leave_a_filesystem_alone);
    return 0;
}
