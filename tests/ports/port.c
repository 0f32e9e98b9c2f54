/* The image on standard input has the firmware's layout, and a port's hook comes before the user's. */
#include "../wrap/rig.h"
#include "eccbd_wrap_slot.h"

static bool is_read_only = true;
static uint32_t flags_seen;

bool eccbd_private_port(const struct lfs_config *cfg, struct eccbd_config *config, bool formats) {
    (void)cfg;
    if (is_read_only && !formats) config->flags |= ECCBD_READ_ONLY;
    return true;
}

bool application_hook(const struct lfs_config *cfg, struct eccbd_config *config) {
    (void)cfg;
    flags_seen = config->flags;
    return true;
}

int main(void) {
    static struct chip before;
    struct chip *chip = new_chip();
    CHECK(fread(chip->bytes, sizeof chip->bytes, 1, stdin) == 1);
    for (size_t i = 9; i < sizeof chip->bytes; i += 128) chip->bytes[i] ^= 0xFF;
    before = *chip;

    struct volume *volume = sized_volume(chip, 256, 256);
    CHECK(mount(volume) == 0 && holds(volume, "a", 'x', 300));
    CHECK(state_of(volume) == ECCBD_FS_PROTECTED && flags_seen == ECCBD_READ_ONLY);
    unmount(volume);
    CHECK(!memcmp(before.bytes, chip->bytes, sizeof chip->bytes));

    is_read_only = false;
    CHECK(mount(volume) == 0);
    struct lfs_info info;
    int err;
    do err = lfs_stat(&volume->lfs, ECCBD_WRAP_SCRUB_NAME, &info);
    while (err == LFS_ERR_NOTEMPTY);
    CHECK(err == LFS_ERR_EXIST && chip->erases > 0);
    unmount(volume);
    return 0;
}
