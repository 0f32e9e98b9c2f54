/* The wrapper with no macro, under the habits of real firmware. */
#include "rig.h"

#include <pthread.h>

static void serves_two_filesystems_with_programs_of_256_bytes(void) {
    struct volume *a = sized_volume(new_chip(), 256, 256), *b = sized_volume(new_chip(), 256, 256);
    CHECK(boot(a) == 0 && boot(b) == 0);
    CHECK(put(a, "f", 'a', 5000) == 0 && put(b, "f", 'b', 5000) == 0);
    flip(a->cfg.context, 3, 0x81);
    CHECK(holds(a, "f", 'a', 5000) && holds(b, "f", 'b', 5000));
    eccbd_fs_t *fs = eccbd_wrap_find(a->cfg.context);
    CHECK(fs && fs == eccbd_wrap_find(&a->cfg) && fs == eccbd_wrap_find(&a->lfs));
    CHECK(fs->health.corrected_bits > 0 && eccbd_wrap_find(NULL)->health.corrected_bits == 0);
    CHECK(!eccbd_wrap_find(&fs));
}

static void a_cache_of_512_bytes_is_one_read(void) {
    struct chip *chip = new_chip();
    struct volume *volume = sized_volume(chip, 128, 512);
    CHECK(boot(volume) == 0 && put(volume, "f", 1, 5000) == 0 && holds(volume, "f", 1, 5000));
    CHECK(chip->longest_read == 512);
}

static void a_larger_program_is_refused_with_the_size_that_works(void) {
    struct chip *chip = new_chip();
    CHECK(boot(sized_volume(chip, 1024, 1024)) == LFS_ERR_INVAL && chip->erases == 0);
    CHECK(eccbd_wrap_find(chip)->ecc.rule == ECCBD_RULE_BUFFER && eccbd_wrap_find(chip)->ecc.hint == 1024);
}

static void a_third_filesystem_waits_for_a_slot_and_is_not_wiped(void) {
    struct volume *third = new_volume(chip_with('c')), *a = new_volume(chip_with('a'));
    struct volume *b = new_volume(chip_with('b'));
    CHECK(mount(a) == 0 && mount(b) == 0);
    CHECK(mount(third) == LFS_ERR_NOMEM && !eccbd_wrap_find(NULL));
    CHECK(format(third) == LFS_ERR_NOMEM);
    unmount(a);
    CHECK(format(third) == 0);
    CHECK(mount(third) == 0 && holds(third, "a", 'c', 300) && holds(b, "a", 'b', 300));
}

static void mounting_again_without_unmounting_takes_no_slot(void) {
    struct volume *a = new_volume(chip_with('a')), *b = new_volume(chip_with('b'));
    static lfs_t others[5];
    for (int i = 0; i < 5; i++) CHECK(mount(a) == 0);
    for (int i = 0; i < 5; i++) CHECK(lfs_mount(&others[i], &a->cfg) == 0);
    CHECK(mount(a) == 0 && mount(b) == 0 && holds(a, "a", 'a', 300) && holds(b, "a", 'b', 300));
}

static void a_second_mount_of_one_config_leaves_the_first_its_slot(void) {
    struct volume *a = new_volume(chip_with('a')), *b = new_volume(chip_with('b'));
    struct volume *c = new_volume(chip_with('c'));
    a->cfg.read_buffer = a->cfg.prog_buffer = a->cfg.lookahead_buffer = NULL;
    lfs_t *second = malloc(sizeof *second);
    CHECK(mount(a) == 0 && lfs_mount(second, &a->cfg) == 0 && lfs_unmount(second) == 0);
    free(second);
    CHECK(mount(b) == 0 && mount(c) == LFS_ERR_NOMEM && holds(a, "a", 'a', 300));
    unmount(a);
    CHECK(mount(c) == 0);
}

static void an_unmounted_filesystem_never_reaches_another_medium(void) {
    struct volume *a = new_volume(chip_with('a')), *b = new_volume(chip_with('b'));
    struct volume *c = new_volume(chip_with('c'));
    CHECK(mount(a) == 0);
    unmount(a);
    CHECK(mount(b) == 0 && mount(c) == 0);
    CHECK(put(a, "a", '!', 300) == LFS_ERR_IO);
    CHECK(holds(b, "a", 'b', 300) && holds(c, "a", 'c', 300));
}

static void a_failed_mount_can_be_unmounted(void) {
    struct volume *volume = new_volume(new_chip());
    CHECK(mount(volume) == LFS_ERR_CORRUPT && state_of(volume) == ECCBD_FS_NONE);
    unmount(volume);
}

static int mount_with_dead_bus(struct volume *volume, struct chip *chip) {
    chip->failures = (unsigned)-1;
    int err = mount(volume);
    chip->failures = 0;
    return err;
}

/* As MicroPython's do: the context lies in the object, so it differs too. */
static int indirect_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                         void *buffer, lfs_size_t size) {
    struct lfs_config direct = {.context = *(struct chip **)cfg->context};
    return chip_read(&direct, block, offset, buffer, size);
}

static void a_failed_mount_stops_a_wipe_that_shares_no_address_with_it(void) {
    struct chip *chip = chip_with('a'), *first = chip, *second = chip;
    struct volume *mounting = new_volume(chip), *formatting = new_volume(chip);
    mounting->cfg.read = formatting->cfg.read = indirect_read;
    mounting->cfg.context = &first;
    formatting->cfg.context = &second;
    CHECK(mount_with_dead_bus(mounting, chip) == LFS_ERR_IO && format(formatting) == 0);
    CHECK(mount(mounting) == 0 && holds(mounting, "a", 'a', 300));
}

static void a_failed_mount_is_remembered_when_others_have_had_its_slot(void) {
    struct chip *chip = chip_with('a');
    struct volume *a = new_volume(chip), *b = new_volume(new_chip()), *c = new_volume(new_chip());
    b->cfg.block_count = c->cfg.block_count = BLOCKS / 2;
    CHECK(mount_with_dead_bus(a, chip) == LFS_ERR_IO && boot(b) == 0 && boot(c) == 0);
    unmount(b);
    CHECK(format(a) == 0 && mount(a) == 0 && holds(a, "a", 'a', 300));
}

static void a_mount_that_never_returned_gives_up_its_slot(void) {
    struct volume *a = new_volume(chip_with('a')), *b = new_volume(chip_with('b'));
    for (int i = 0; i < 3; i++) interrupt_mount(a);
    CHECK(format(a) == 0);
    CHECK(mount(a) == 0 && mount(b) == 0 && holds(a, "a", 'a', 300));
}

static void damage_is_repaired_by_the_format_after_a_failed_mount(void) {
    struct chip *chip = chip_with('a');
    memset(&chip->bytes[64], 0x5A, 64);
    memset(&chip->bytes[BLOCK + 64], 0x5A, 64);
    struct volume *volume = new_volume(chip);
    /* That is littlefs's error for a lost directory, and some firmware formats after no other. */
    CHECK(mount(volume) == LFS_ERR_CORRUPT && eccbd_wrap_find(NULL)->state == ECCBD_FS_DAMAGED);
    CHECK(boot(volume) == 0 && eccbd_wrap_find(NULL)->findings.repaired == 1);
}

static void a_sound_filesystem_can_be_formatted(void) {
    struct volume *volume = new_volume(chip_with('a'));
    CHECK(format(volume) == 0 && mount(volume) == 0 && !holds(volume, "a", 'a', 300));
}

/* As esp_littlefs does. */
static void a_mount_may_leave_the_block_count_to_the_superblock(void) {
    struct chip *chip = chip_with('a');
    struct volume *volume = new_volume(chip);
    volume->cfg.block_count = 0;
    CHECK(mount_with_dead_bus(volume, chip) == LFS_ERR_IO);
    volume->cfg.block_count = BLOCKS;
    CHECK(format(volume) == 0);
    volume->cfg.block_count = 0;
    CHECK(mount(volume) == 0 && holds(volume, "a", 'a', 300));
}

static void health_follows_a_filesystem_and_not_its_slot(void) {
    struct volume *a = new_volume(chip_with('a')), *b = new_volume(chip_with('b'));
    struct volume *c = new_volume(chip_with('c'));
    flip(a->cfg.context, 0, 1);
    CHECK(mount(a) == 0 && holds(a, "a", 'a', 300));
    uint32_t once = eccbd_wrap_find(NULL)->health.corrected_bits;
    unmount(a);
    CHECK(mount(a) == 0 && once > 0 && eccbd_wrap_find(NULL)->health.corrected_bits >= once);
    unmount(a);
    CHECK(mount(b) == 0 && eccbd_wrap_find(NULL)->health.corrected_bits == 0);
    CHECK(mount(c) == 0 && eccbd_wrap_find(NULL)->health.corrected_bits == 0);
}

static void a_mount_that_settles_a_cut_keeps_its_slot(void) {
    struct chip *chip = chip_with('a');
    struct volume *a = new_volume(chip);
    uint8_t before[2 * BLOCK];
    CHECK(mount(a) == 0);
    memcpy(before, chip->bytes, sizeof before);
    CHECK(lfs_setattr(&a->lfs, "a", 1, "x", 1) == 0);
    size_t start = 0;
    while (before[start] == chip->bytes[start]) start++;
    memset(&chip->bytes[start + 8], 0xFF, BLOCK - start % BLOCK - 8);
    CHECK(mount(a) == 0 && !memcmp(chip->bytes, &chip->bytes[BLOCK], BLOCK));
    CHECK(boot(new_volume(new_chip())) == 0 && boot(new_volume(new_chip())) == LFS_ERR_NOMEM);
    CHECK(holds(a, "a", 'a', 300));
}

static void the_applications_own_eccbd_mount_is_not_wrapped_again(void) {
    static eccbd_fs_t fs;
    static uint8_t unit[64];
    struct eccbd_config config = {.code = &eccbd_rs_8, .buffer = unit, .buffer_size = sizeof unit};
    struct volume *volume = new_volume(new_chip());
    CHECK(eccbd_format(&fs, &volume->lfs, &volume->cfg, &config) == 0);
    CHECK(eccbd_mount(&fs, &volume->lfs, &volume->cfg, &config) == 0);
    CHECK(volume->lfs.cfg->block_size == BLOCK / 64 * 56 && !eccbd_wrap_find(&volume->lfs));
    unmount(volume);
}

static pthread_barrier_t both_mounting;

/* A thread's first read waits for the other's. */
static int meeting_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                        void *buffer, lfs_size_t size) {
    if (!((struct chip *)cfg->context)->longest_read) pthread_barrier_wait(&both_mounting);
    return chip_read(cfg, block, offset, buffer, size);
}

static void *mount_with_the_other(void *context) {
    struct volume *volume = context;
    ((struct chip *)volume->cfg.context)->longest_read = 0;
    volume->cfg.read = meeting_read;
    CHECK(mount(volume) == 0);
    return NULL;
}

static void two_threads_can_mount_at_once(void) {
    struct volume *a = new_volume(chip_with('a')), *b = new_volume(chip_with('b'));
    pthread_t thread;
    CHECK(pthread_barrier_init(&both_mounting, NULL, 2) == 0);
    CHECK(pthread_create(&thread, NULL, mount_with_the_other, a) == 0);
    mount_with_the_other(b);
    CHECK(pthread_join(thread, NULL) == 0);
    CHECK(holds(a, "a", 'a', 300) && holds(b, "a", 'b', 300));
}

int main(void) {
    RUN(serves_two_filesystems_with_programs_of_256_bytes);
    RUN(a_cache_of_512_bytes_is_one_read);
    RUN(a_larger_program_is_refused_with_the_size_that_works);
    RUN(a_third_filesystem_waits_for_a_slot_and_is_not_wiped);
    RUN(mounting_again_without_unmounting_takes_no_slot);
    RUN(a_second_mount_of_one_config_leaves_the_first_its_slot);
    RUN(an_unmounted_filesystem_never_reaches_another_medium);
    RUN(a_failed_mount_can_be_unmounted);
    RUN(a_failed_mount_stops_a_wipe_that_shares_no_address_with_it);
    RUN(a_failed_mount_is_remembered_when_others_have_had_its_slot);
    RUN(a_mount_that_never_returned_gives_up_its_slot);
    RUN(damage_is_repaired_by_the_format_after_a_failed_mount);
    RUN(a_sound_filesystem_can_be_formatted);
    RUN(a_mount_may_leave_the_block_count_to_the_superblock);
    RUN(health_follows_a_filesystem_and_not_its_slot);
    RUN(a_mount_that_settles_a_cut_keeps_its_slot);
    RUN(the_applications_own_eccbd_mount_is_not_wrapped_again);
    RUN(two_threads_can_mount_at_once);
    return 0;
}
