/*
 * eccbd_mount and eccbd_format stand in for littlefs's calls, and take the lfs_config that you
 * have. Compile eccbd_mount.c with the flags that you give littlefs.
 *
 * Under them each directory is stored twice, a damaged file harms no other, a call that failed
 * fails again, and any cache of at least one unit's data is safe.
 */
#ifndef ECCBD_MOUNT_H
#define ECCBD_MOUNT_H

#include "eccbd.h"
#ifndef ECCBD_LFS2
#include "lfs.h"
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* For eccbd_config.flags, beside those of eccbd.h. Only the calls here take them. */
enum eccbd_mount_flags {
    /* Never write, not even to settle what a power cut left. littlefs's writes get LFS_ERR_IO. */
    ECCBD_READ_ONLY = 16,
    /* The mount repairs by itself. A repair keeps the files that a damaged directory had before the
     * damage, unless their blocks are another's, and counts that in rolled_back. They may hold old
     * bytes, or those of files that have been removed. */
    ECCBD_ACCEPT_ROLLBACK = 32,
    /* Both: read what can be read, and leave the rest for the eccbd command. */
    ECCBD_SALVAGE = 48,
    /* Program a block with erased bytes after each erase. For FRAM, EEPROM, SD cards and others
     * whose erase leaves random or old contents, and that can be overwritten. */
    ECCBD_FILL_ERASED = 64
};

/* What the last mount found. */
enum eccbd_fs_state {
    /* There was none, or there has been a format since. */
    ECCBD_FS_UNKNOWN = 0,
    ECCBD_FS_PROTECTED = 1,
    /* A littlefs without check bytes. It was mounted as it is. */
    ECCBD_FS_UNPROTECTED = 2,

    /* After the rest, the mount failed. */

    /* LFS_ERR_CORRUPT: a blank chip, noise, or a format that was cut. */
    ECCBD_FS_NONE = 3,
    /* LFS_ERR_IO: a directory has lost commits. eccbd_damaged_path names it. */
    ECCBD_FS_DAMAGED = 4,
    /* LFS_ERR_INVAL: a littlefs with another code, other sizes or a later disk version. */
    ECCBD_FS_OTHER_LAYOUT = 5,
    /* The driver's error; or LFS_ERR_INVAL, with ecc.rule set. */
    ECCBD_FS_FAILED = 6
};

struct eccbd_migration;

/* One filesystem. It must start as zeros, as a static does. Don't move, copy or write to it. */
typedef struct eccbd_fs {
    /* An enum eccbd_fs_state. */
    uint32_t state;
    struct eccbd_findings findings;
    /* It counts across mounts, unless the eccbd_config names other counters. */
    struct eccbd_health health;
    /* The layer: for its rule, hint and sizes, and for eccbd_scrub_start. */
    eccbd_t ecc;
    /* What eccbd_allow_migration was given, with the outcome at the last mount; or null. */
    struct eccbd_migration *migration;

    struct eccbd_fs_private {
        struct ECCBD_LFS(config) cfg;
        ECCBD_LFS(t) *lfs;
        bool is_plain, may_format, is_repaired;
        int (*migrate)(struct eccbd_fs *, const struct ECCBD_LFS(config) *,
                       const struct eccbd_config **);
    } opaque;
} eccbd_fs_t;

/*
 * Mounts `lfs`, or returns an error and sets fs->state to the reason. Unmount with lfs_unmount.
 *
 * `cfg` has the driver's physical sizes, must outlive the mount, and is what its callbacks
 * receive. littlefs gets a copy with the same context and buffers. Its cache there is the most
 * units that fit cache_size and divide the block, and inline_max, metadata_max and compact_thresh
 * are rounded to suit. Unless config->blank is set, the medium decides between ones and zeros.
 *
 * An unprotected filesystem mounts even if the layout does not suit the driver or the buffer, from
 * littlefs 2.5 on. ecc.rule then says why no other would.
 *
 * It rewrites each block of a directory that does not have the whole log, as after a power cut,
 * damage, or software that makes no copies. Otherwise it writes nothing.
 */
int eccbd_mount(eccbd_fs_t *fs, ECCBD_LFS(t) *lfs, const struct ECCBD_LFS(config) *cfg,
                const struct eccbd_config *config);

/*
 * Makes an empty, protected filesystem; but the one format that follows a failed mount does not
 * wipe. It leaves a filesystem that is sound after all, repairs one that is damaged, and returns 0.
 * Either returns LFS_ERR_EXIST, and writes nothing, if the medium has another layout.
 */
int eccbd_format(eccbd_fs_t *fs, ECCBD_LFS(t) *lfs, const struct ECCBD_LFS(config) *cfg,
                 const struct eccbd_config *config);

/*
 * Takes out of a filesystem that is not mounted what can't be trusted, so that it mounts again. It
 * writes nothing to a sound one. findings.repaired counts the pairs that lost entries, also after
 * the next mount, and eccbd_damaged_path names the directory of the last.
 *
 * It uses cfg->prog_buffer, or takes one as littlefs does. It returns LFS_ERR_EXIST for another
 * layout, and LFS_ERR_CORRUPT if no superblock is left or a sound directory takes no rewrite.
 */
int eccbd_repair(eccbd_fs_t *fs, const struct ECCBD_LFS(config) *cfg,
                 const struct eccbd_config *config);

/* Lets the next eccbd_format wipe whatever is there. */
void eccbd_allow_format(eccbd_fs_t *fs);

/* Writes the path of the directory that has findings.damaged_pair, such as "/logs". Returns 0,
 * LFS_ERR_NOENT if there is none or its path does not fit, or the driver's error. It reads the
 * medium, so without LFS_THREADSAFE no other call may be using the filesystem. */
int eccbd_damaged_path(eccbd_fs_t *fs, char *path, uint32_t size);

#ifdef __cplusplus
}
#endif

#endif
