/*
 * Scrub: rewrites the files and directories of a mounted littlefs that hold corrected bits,
 * before more flips make them uncorrectable. Compile eccbd_scrub.c with littlefs's flags.
 *
 * Nothing is repaired in place. littlefs does each rewrite as one of its own atomic commits, so
 * a power cut loses nothing, and contents and attributes stay as they are.
 */
#ifndef ECCBD_SCRUB_H
#define ECCBD_SCRUB_H

#include "eccbd.h"
#include "lfs.h"

/* Scrub writes, and it relies on the handles of littlefs 2. */
#if !defined(LFS_READONLY) && LFS_VERSION >= 0x00020009 && LFS_VERSION < 0x00030000
#define ECCBD_HAS_SCRUB 1

#ifdef __cplusplus
extern "C" {
#endif

enum eccbd_scrub_flags {
    /* Rewrite a damaged directory too, after reporting it. That makes its rollback permanent,
     * as any write to it would, and lets files be refreshed. It is reported only that once,
     * so act on the report: its files are still not to be trusted. */
    ECCBD_SCRUB_ACCEPT_ROLLBACK = 1
};

/* It is read only by eccbd_scrub_start. */
struct eccbd_scrub_config {
    /* Required, until the pass ends: ecc->unit_data_size bytes for a file's cache, and then
     * room for the longest path, with its leading slash and its NUL. */
    void *buffer;
    uint32_t buffer_size;
    /* Rewrite whatever has a codeword with at least this many corrected bits. 0 means 1. */
    uint32_t threshold;
    /* Any of enum eccbd_scrub_flags. */
    uint32_t flags;
};

/* What a step did with the file or directory at scrub->path. Small files that littlefs keeps
 * inline count as part of their directory, and the superblock as part of "/". Later
 * releases may add outcomes, and the numbers have no order: ask eccbd_scrub_needs_attention. */
enum eccbd_scrub_outcome {
    /* No codeword reached the threshold. */
    ECCBD_SCRUB_CLEAN = 1,
    /* It was rewritten, and then read back below the threshold. */
    ECCBD_SCRUB_REFRESHED = 2,
    /* A directory was rewritten without an uncorrectable codeword such as a power cut leaves.
     * If no power was cut, it has lost its latest changes. This counts as refreshed. */
    ECCBD_SCRUB_TORN = 3,

    /* The next two count as skipped. The data is intact. */

    /* The file needs rewriting but is open, so it was left alone. */
    ECCBD_SCRUB_OPEN = 4,
    /* It was rewritten twice and still needs correction, as with stuck bits. ECCBD_VERIFY
     * moves data off those. */
    ECCBD_SCRUB_STUCK = 5,

    /* The rest count as unsaved. Nothing was changed for the worse. */

    /* There is no room for the copy. A file needs as many free blocks as it has from its first
     * worn block to its end. */
    ECCBD_SCRUB_NO_SPACE = 6,
    /* It has an uncorrectable codeword. A file can't be read in full: salvage it and remove it,
     * because once its block pointers are lost too, littlefs can't allocate at all. A directory
     * may have gone back to an older state, whose files can point at blocks that have been
     * reused: they then read without an error, as other data. */
    ECCBD_SCRUB_DAMAGED = 7,
    /* It needs rewriting, but damage in its directory or elsewhere, or a codeword that fails on
     * some reads only, makes that unsafe. If that goes for the repairs that littlefs makes
     * before any write, "/" is held and the pass ends. */
    ECCBD_SCRUB_HELD = 8,
    /* The directory has entries whose paths don't fit the buffer, and they are passed over. */
    ECCBD_SCRUB_PATH_TOO_LONG = 9
};

/* One pass over a filesystem. Between steps it holds nothing open, so you may use the
 * filesystem as you like, or drop the pass. Don't write to it. */
typedef struct eccbd_scrub {
    /* What the last step looked at, such as "/logs/today". It lies in the buffer. */
    const char *path;
    /* The most bits that were corrected in one codeword of it. */
    uint32_t worst_bits;
    /* Files and directories so far, by outcome. */
    uint32_t refreshed;
    uint32_t skipped;
    uint32_t unsaved;

    struct eccbd_scrub_private {
        lfs_t *mounted;
        eccbd_t *ecc;
        char *path;
        uint32_t path_size, threshold, flags;
        int stage, result;
        /* The rest has meaning during a step only. */
        lfs_t lfs;
        struct lfs_config cfg;
        struct lfs_file_config file_cfg;
        lfs_file_t file;
        lfs_dir_t dir;
        struct lfs_info info;
        struct eccbd_health tally;
        uint32_t worst_bits, uncorrectable, damaged;
    } opaque;
} eccbd_scrub_t;

/* Prepares a pass over `lfs`, which is mounted on `ecc`. Returns 0, or LFS_ERR_INVAL for a null
 * pointer, an unknown flag, a buffer with no room for a path, or sizes that are not those of
 * `ecc`. It does not touch the medium. */
int eccbd_scrub_start(eccbd_scrub_t *scrub, lfs_t *lfs, eccbd_t *ecc,
                      const struct eccbd_scrub_config *config);

/*
 * Checks the next file or directory, rewrites it if it is worn, and returns an
 * enum eccbd_scrub_outcome, which is above 0. Under LFS_THREADSAFE it holds the lock throughout.
 *
 * When the pass is over it returns 0 if nothing was unsaved, or else the error of the first
 * entry that was: LFS_ERR_NOSPC, LFS_ERR_CORRUPT or LFS_ERR_NAMETOOLONG. Any other error, such
 * as the driver's, ends the pass at once and is returned as it is.
 */
int eccbd_scrub_step(eccbd_scrub_t *scrub);

/* Whether a step's outcome is one to log or act on: in this release, any but CLEAN and
 * REFRESHED. It is false for the 0 or the error that ends a pass. */
bool eccbd_scrub_needs_attention(int outcome);

#ifdef __cplusplus
}
#endif

#endif
#endif
