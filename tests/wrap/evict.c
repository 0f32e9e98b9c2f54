/* ECCBD_WRAP_EVICT, under MicroPython's habits. */
#include "rig.h"

static void mounts_that_are_dropped_never_use_up_the_slots(void) {
    struct volume *other = new_volume(new_chip());
    other->cfg.block_count = BLOCKS / 2;
    struct chip *chip = chip_with('a');
    CHECK(boot(other) == 0 && put(other, "a", 'o', 300) == 0);
    for (int i = 0; i < 10; i++) {
        struct volume *volume = new_volume(chip);
        CHECK(mount(volume) == 0 && holds(volume, "a", 'a', 300));
    }
    CHECK(holds(other, "a", 'o', 300));
}

static void the_oldest_mount_is_cut_off(void) {
    struct volume *a = new_volume(chip_with('a')), *b = new_volume(chip_with('b'));
    struct volume *c = new_volume(chip_with('c'));
    CHECK(mount(a) == 0 && mount(b) == 0 && mount(c) == 0);
    CHECK(put(a, "a", '!', 300) == LFS_ERR_IO);
    unmount(a);
    CHECK(holds(b, "a", 'b', 300) && holds(c, "a", 'c', 300));
}

static void an_unmounted_filesystem_works_until_its_slot_is_needed(void) {
    struct volume *a = new_volume(chip_with('a')), *b = new_volume(chip_with('b'));
    struct volume *c = new_volume(chip_with('c'));
    CHECK(mount(a) == 0 && mount(b) == 0);
    unmount(b);
    CHECK(put(b, "a", 'B', 300) == 0 && holds(b, "a", 'B', 300));
    CHECK(mount(c) == 0 && put(b, "a", '!', 300) == LFS_ERR_IO && holds(a, "a", 'a', 300));
}

static void memory_that_has_been_reused_is_left_alone(void) {
    struct volume *a = new_volume(chip_with('a')), *b = new_volume(chip_with('b'));
    struct volume *c = new_volume(chip_with('c'));
    CHECK(mount(a) == 0 && mount(b) == 0);
    memset(&b->lfs, 0x77, sizeof b->lfs);
    CHECK(mount(c) == 0 && holds(a, "a", 'a', 300));
    for (size_t i = 0; i < sizeof b->lfs; i++) CHECK(((uint8_t *)&b->lfs)[i] == 0x77);
}

static void an_exception_in_a_mount_costs_neither_a_slot_nor_the_files(void) {
    struct chip *chip = chip_with('a');
    struct volume *other = new_volume(chip_with('o'));
    CHECK(mount(other) == 0);
    for (int i = 0; i < 3; i++) interrupt_mount(new_volume(chip));
    CHECK(format(new_volume(chip)) == 0);
    struct volume *last = new_volume(chip);
    CHECK(mount(last) == 0 && holds(last, "a", 'a', 300) && holds(other, "a", 'o', 300));
}

int main(void) {
    RUN(mounts_that_are_dropped_never_use_up_the_slots);
    RUN(the_oldest_mount_is_cut_off);
    RUN(an_unmounted_filesystem_works_until_its_slot_is_needed);
    RUN(memory_that_has_been_reused_is_left_alone);
    RUN(an_exception_in_a_mount_costs_neither_a_slot_nor_the_files);
    return 0;
}
