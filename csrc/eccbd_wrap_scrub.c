/* Stands in for lfs_stat, which every RTOS lets an application reach, and calls under its lock. */
#include "eccbd_wrap_slot.h"

#if defined(WRAPPER) && defined(ECCBD_HAS_SCRUB) && \
    (!defined(ECCBD_WRAP_RENAMED) || defined(ECCBD_WRAP_SCRUB))

#include <string.h>

#ifndef ECCBD_WRAP_SCRUB_ERASES
#define ECCBD_WRAP_SCRUB_ERASES 4
#endif
#ifndef ECCBD_WRAP_SCRUB_FLAGS
#define ECCBD_WRAP_SCRUB_FLAGS 0
#endif
#ifndef ECCBD_WRAP_SCRUB_BUFFER_SIZE
#define ECCBD_WRAP_SCRUB_BUFFER_SIZE ((ECCBD_WRAP_BUFFER_SIZE > 1024 ? ECCBD_WRAP_BUFFER_SIZE : 1024) + 256)
#endif

#ifdef ECCBD_WRAP_SCRUB_HOOK
eccbd_wrap_scrub_hook_t ECCBD_WRAP_SCRUB_HOOK;
#endif

int WRAPPER(stat)(lfs_t *lfs, const char *path, struct lfs_info *info);
IF_WRAPPED int REAL(stat)(lfs_t *lfs, const char *path, struct lfs_info *info);

static struct pass {
    eccbd_scrub_t scrub;
#ifdef LFS_THREADSAFE
    /* Callers then hold no lock of their own. */
    volatile int is_busy;
#endif
    /* The mount that it runs on, or 0 between passes. */
    uint32_t mount;
    uint8_t buffer[ECCBD_WRAP_SCRUB_BUFFER_SIZE];
} passes[ECCBD_WRAP_COUNT];

static int step(struct pass *pass, lfs_t *lfs, const struct eccbd_private_place *place) {
    if (pass->mount != place->mount) {
        struct eccbd_scrub_config config = {.buffer = pass->buffer,
                                            .buffer_size = sizeof pass->buffer,
                                            .flags = ECCBD_WRAP_SCRUB_FLAGS};
        int err = eccbd_scrub_start(&pass->scrub, lfs, &place->fs->ecc, &config);
        if (err) return err;
    }
    /* In case the driver leaves by longjmp. */
    pass->mount = 0;
    int outcome = eccbd_scrub_step_within(&pass->scrub, ECCBD_WRAP_SCRUB_ERASES);
    if (outcome > 0) pass->mount = place->mount;
#ifdef ECCBD_WRAP_SCRUB_HOOK
    ECCBD_WRAP_SCRUB_HOOK(place->fs, &pass->scrub, outcome);
#endif
    /* Success would not get through: NuttX goes on to ask for the entry's attributes. */
    return outcome > 0 ? LFS_ERR_NOTEMPTY : outcome ? outcome : LFS_ERR_EXIST;
}

int WRAPPER(stat)(lfs_t *lfs, const char *path, struct lfs_info *info) {
    struct eccbd_private_place place;
    const char *name = path;
    while (*name == '/') name++;
    if (strcmp(name, ECCBD_WRAP_SCRUB_NAME) || !eccbd_private_wrap_place(lfs, &place) ||
        place.fs->state != ECCBD_FS_PROTECTED) {
        return REAL(stat)(lfs, path, info);
    }
    struct pass *pass = &passes[place.index];
#ifdef LFS_THREADSAFE
    if (!take_flag(&pass->is_busy)) return LFS_ERR_NOTEMPTY;
    int err = step(pass, lfs, &place);
    drop_flag(&pass->is_busy);
    return err;
#else
    return step(pass, lfs, &place);
#endif
}

#endif
