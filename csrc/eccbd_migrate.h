/*
 * Converts a filesystem where it lies: from no check bytes to some, or from one layout to another.
 * Compile eccbd_migrate.c and eccbd_mount.c with the flags that you give littlefs.
 *
 * A power cut leaves the old filesystem whole or the new one, and the next call goes on from there.
 * FIRMWARE THAT LACKS THE NEW LAYOUT CAN'T READ THE RESULT, AND MAY FORMAT IT.
 */
#ifndef ECCBD_MIGRATE_H
#define ECCBD_MIGRATE_H

#include "eccbd_mount.h"

#ifdef __cplusplus
extern "C" {
#endif

enum eccbd_migration_outcome {
    /* The medium has the layout already, has nothing to convert, or is mounted read-only. */
    ECCBD_MIGRATION_NOT_NEEDED = 0,
    ECCBD_MIGRATION_CONVERTED = 1,

    /* After these, the filesystem is as it was. The first three write nothing. */

    /* LFS_ERR_NOSPC: free blocks_lacking more blocks. */
    ECCBD_MIGRATION_NO_ROOM = 2,
    /* LFS_ERR_CORRUPT: a file or a directory can't be read in full. */
    ECCBD_MIGRATION_UNREADABLE = 3,
    /* LFS_ERR_FBIG: a name, with its attributes and inline data, no longer fits a block. */
    ECCBD_MIGRATION_TOO_LARGE = 4,
    /* LFS_ERR_IO: too many blocks are bad, or the copy kept differing from the original. An
     * unprotected filesystem is next tried once littlefs has erased block 0 or 1. */
    ECCBD_MIGRATION_BAD_MEDIUM = 5,

    /* The driver's error, which is as good as a power cut; or LFS_ERR_INVAL, with ecc.rule set
     * unless a protected filesystem has then been mounted. */
    ECCBD_MIGRATION_FAILED = 6
};

/* Start it from zeros. */
struct eccbd_migration {
    /* Required: room for the data of two units of the new layout, apart from any other buffer.
     * Twice a physical unit is enough. It is used only during a call. */
    void *buffer;
    uint32_t buffer_size;
    /* Optional: a layout to convert from, with a scratch buffer of its own. A filesystem that has
     * no check bytes is converted either way. */
    const struct eccbd_config *from;
    /* Optional: called before each erase, and for each pair, entry and block that is read. `total`
     * is 0 until the first write, and `done` goes back if a bad block forces a new start. It must
     * not use the filesystem. */
    void (*on_progress)(void *context, uint32_t done, uint32_t total);
    void *context;

    /* Each call sets the rest. This is an enum eccbd_migration_outcome. */
    uint32_t outcome;
    uint32_t blocks_lacking;
};

/*
 * Makes each eccbd_mount of `fs` convert first. If that is not possible, the filesystem is mounted
 * as it is: unprotected, or with the layout `from`. `migration` must outlive those mounts. Null
 * turns it off again.
 */
void eccbd_allow_migration(eccbd_fs_t *fs, struct eccbd_migration *migration);

/*
 * Converts a filesystem that is not mounted, and takes the arguments of eccbd_mount. Returns 0 if
 * the medium then has a sound one in the layout `config`; the error that goes with the outcome; or,
 * if there is nothing to convert, the error that eccbd_mount would give.
 */
int eccbd_migrate(eccbd_fs_t *fs, const struct ECCBD_LFS(config) *cfg,
                  const struct eccbd_config *config, struct eccbd_migration *migration);

#ifdef __cplusplus
}
#endif

#endif
