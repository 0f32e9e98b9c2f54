/* The scrub behind lfs_stat. */
#include "rig.h"

#define ECCBD_WRAP_SCRUB_ERASES 1
#define ECCBD_WRAP_SCRUB_HOOK note
#include "eccbd_wrap_scrub.c"

enum { LONG = 9 * BLOCK };

static const eccbd_fs_t *noted_fs;
static char damaged[16];
static int last_outcome;

void note(eccbd_fs_t *fs, const eccbd_scrub_t *scrub, int outcome) {
    noted_fs = fs;
    last_outcome = outcome;
    if (outcome == ECCBD_SCRUB_DAMAGED) strcpy(damaged, scrub->path);
}

static int stat_of(struct volume *volume, const char *path) {
    struct lfs_info info;
    return lfs_stat(&volume->lfs, path, &info);
}

static int take_step(struct volume *volume) {
    return stat_of(volume, "/.eccbd-scrub");
}

static int finish(struct volume *volume) {
    int err;
    do err = take_step(volume);
    while (err == LFS_ERR_NOTEMPTY);
    return err;
}

static struct volume *worn_volume(uint8_t fill) {
    struct volume *volume = new_volume(new_chip());
    CHECK(boot(volume) == 0 && put(volume, "long", fill, LONG) == 0);
    flip(volume->cfg.context, 7, 0x03);
    return volume;
}

static void check_refreshed(struct volume *volume, uint8_t fill) {
    flip(volume->cfg.context, 50, 0x03);
    CHECK(mount(volume) == 0 && holds(volume, "long", fill, LONG));
}

static void a_long_file_is_rewritten_in_short_steps(void) {
    struct volume *volume = worn_volume('a');
    struct chip *chip = volume->cfg.context;
    int err;
    do {
        chip->erases = 0;
        err = take_step(volume);
        /* littlefs may compact the root's pair as it commits. */
        CHECK(chip->erases <= ECCBD_WRAP_SCRUB_ERASES + 2);
    } while (err == LFS_ERR_NOTEMPTY);
    CHECK(err == LFS_ERR_EXIST && last_outcome == 0 && noted_fs == eccbd_wrap_find(chip));
    check_refreshed(volume, 'a');
}

static void each_filesystem_has_its_own_pass(void) {
    struct volume *a = worn_volume('a'), *b = worn_volume('b');
    int err_a = LFS_ERR_NOTEMPTY, err_b = LFS_ERR_NOTEMPTY;
    while (err_a == LFS_ERR_NOTEMPTY || err_b == LFS_ERR_NOTEMPTY) {
        if (err_a == LFS_ERR_NOTEMPTY) err_a = take_step(a);
        if (err_b == LFS_ERR_NOTEMPTY) err_b = take_step(b);
    }
    CHECK(err_a == LFS_ERR_EXIST && err_b == LFS_ERR_EXIST);
    check_refreshed(a, 'a');
    check_refreshed(b, 'b');
}

static void a_pass_is_followed_by_another(void) {
    struct volume *volume = worn_volume('a');
    CHECK(finish(volume) == LFS_ERR_EXIST);
    flip(volume->cfg.context, 20, 0x03);
    CHECK(finish(volume) == LFS_ERR_EXIST);
    check_refreshed(volume, 'a');
}

static void a_mount_in_mid_file_starts_the_pass_again(void) {
    struct volume *before = worn_volume('a'), *after = new_volume(before->cfg.context);
    while (!before->lfs.mlist) CHECK(take_step(before) == LFS_ERR_NOTEMPTY);
    unmount(before);
    memset(before, 0, sizeof *before);
    CHECK(mount(after) == 0 && finish(after) == LFS_ERR_EXIST);
    check_refreshed(after, 'a');
}

static void damage_is_named_and_fails_the_pass(void) {
    struct volume *volume = worn_volume('a');
    uint8_t *byte = ((struct chip *)volume->cfg.context)->bytes + 2 * BLOCK + 100;
    while (*byte != 'a') byte += BLOCK;
    *byte ^= 1;
    CHECK(finish(volume) == LFS_ERR_CORRUPT && !strcmp(damaged, "/long"));
}

static void other_names_are_littlefss(void) {
    struct volume *volume = worn_volume('a');
    CHECK(stat_of(volume, "long") == 0 && stat_of(volume, "/.eccbd-scrub2") == LFS_ERR_NOENT);
    CHECK(lfs_mkdir(&volume->lfs, "d") == 0 && stat_of(volume, "d/.eccbd-scrub") == LFS_ERR_NOENT);
    CHECK(!noted_fs);
}

static void an_unprotected_filesystem_is_not_scrubbed(void) {
    int __real_lfs_format(lfs_t *, const struct lfs_config *);
    struct volume *volume = new_volume(new_chip());
    CHECK(__real_lfs_format(&volume->lfs, &volume->cfg) == 0 && mount(volume) == 0);
    CHECK(take_step(volume) == LFS_ERR_NOENT);
}

int main(void) {
    RUN(a_long_file_is_rewritten_in_short_steps);
    RUN(each_filesystem_has_its_own_pass);
    RUN(a_pass_is_followed_by_another);
    RUN(a_mount_in_mid_file_starts_the_pass_again);
    RUN(damage_is_named_and_fails_the_pass);
    RUN(other_names_are_littlefss);
    RUN(an_unprotected_filesystem_is_not_scrubbed);
    return 0;
}
