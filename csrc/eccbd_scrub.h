/*
 * Scrub: rewrites the files and directories of a mounted littlefs that hold corrected bits,
 * before more flips make them uncorrectable. Compile eccbd_scrub.c with littlefs's flags.
 *
 * A directory's block is rewritten from its copy, and a file's copy takes over in one commit. So a
 * power cut loses nothing, and contents and attributes stay as they are.
 */
#ifndef ECCBD_SCRUB_H
#define ECCBD_SCRUB_H

#include "eccbd_mount.h"

/* Scrub writes. */
#if !defined(LFS_READONLY) && !(defined(ECCBD_LFS2) && defined(LFS2_READONLY))
#define ECCBD_HAS_SCRUB 1

#ifdef __cplusplus
extern "C" {
#endif

enum eccbd_scrub_flags {
    /* It has no effect: a scrub only reports a damaged directory, since no repair is safe under a
     * mounted littlefs. Mount again, with ECCBD_ACCEPT_ROLLBACK or with a format after a failure. */
    ECCBD_SCRUB_ACCEPT_ROLLBACK = 1,
    /* Remove each file that can't be read in full, unless it is open. */
    ECCBD_SCRUB_REMOVE_DAMAGED = 2
};

/* It is read only by eccbd_scrub_start. */
struct eccbd_scrub_config {
    /* Required, until the pass ends: lfs->cfg->cache_size bytes for a file's cache, and then
     * room for the longest path, with its leading slash and its NUL. */
    void *buffer;
    uint32_t buffer_size;
    /* Rewrite whatever has a codeword with at least this many corrected bits. 0 means 1,
     * or on NAND the chip's threshold. Above what the code corrects, no wear reaches it: the pass
     * then only reports damage, and rewrites what has an uncorrectable codeword that it can spare. */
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
    /* A directory was rewritten without what an unfinished write had left behind its log. This
     * counts as refreshed. */
    ECCBD_SCRUB_TORN = 3,

    /* The next three count as skipped. */

    /* The file needs rewriting but is open, so it was left alone. */
    ECCBD_SCRUB_OPEN = 4,
    /* It was rewritten twice and still needs correction, or one block of a directory takes no copy.
     * littlefs moves off bad cells, but for those of the root and of an empty directory. */
    ECCBD_SCRUB_STUCK = 5,
    /* The file's first block is wholly erased, and reads so without an error. It is lost, unless
     * you wrote such bytes there, so the file is never removed. Any other erased block is damage. */
    ECCBD_SCRUB_ERASED = 12,

    /* The rest count as unsaved. Nothing was changed for the worse. */

    /* There is no room for the copy. A file needs as many free blocks as it has from its first
     * worn block to its end. */
    ECCBD_SCRUB_NO_SPACE = 6,
    /* A file can't be read in full, and so is not rewritten. Or a directory has lost the same
     * commits from both its blocks: calls that need it fail, so mount again, and format if that fails. */
    ECCBD_SCRUB_DAMAGED = 7,
    /* It needs rewriting, but a damaged directory is in the way, or a codeword that fails on some
     * reads only. */
    ECCBD_SCRUB_HELD = 8,
    /* The directory has entries whose paths don't fit the buffer, and they are passed over. */
    ECCBD_SCRUB_PATH_TOO_LONG = 9,
    /* It was damaged, and is gone under ECCBD_SCRUB_REMOVE_DAMAGED. */
    ECCBD_SCRUB_REMOVED = 10,

    /* The next step goes on with this entry, or with rebuilding a mirror's side, which comes first in
     * a pass. Only the latter comes from eccbd_scrub_step. It is not counted. */
    ECCBD_SCRUB_UNFINISHED = 11
};

/* The health of a filesystem, as one pass found it. These 40 bytes keep their layout in later
 * releases, so they can be sent home as they are. */
struct eccbd_scrub_summary {
    /* The codewords in the blocks of files and directories, each counted once. The lost ones held
     * data and are uncorrectable, even if a directory's copy stood in. */
    uint32_t codewords_checked, codewords_corrected, codewords_lost;
    /* The most bits corrected in one. */
    uint32_t worst_codeword_bits;
    /* Files that are DAMAGED or REMOVED; and those that are ERASED. */
    uint32_t files_damaged, files_erased;
    /* Pairs of directory blocks. The last two are the findings, which count from the mount on. */
    uint32_t directories_damaged, directories_restored, directories_repaired;
    /* An enum eccbd_sides: those of a mirror that are in use. */
    uint32_t sides;
};

/* What the library asks of eccbd_scrub.c, and what the two share. Neither is an interface. */
struct eccbd_private_action {
    const void *data;
    uint32_t kind, number, id, pair[2];
};

struct eccbd_private_pass {
    int (*act)(struct eccbd_private_pass *pass, const struct eccbd_private_action *action);
    struct eccbd_private_link *link;
    uint8_t *buffer;
    uint32_t cache_size, path_size, path_start, worst_bits, lost_offset;
    struct {
        uint32_t words[144];
        void *pointers[2];
    } state;
};

/* One pass over a filesystem. Between steps you may use the filesystem as you like, or drop
 * the pass. Don't write to it. */
typedef struct eccbd_scrub {
    /* What the last step looked at, such as "/logs/today". It lies in the buffer. */
    const char *path;
    /* The most bits that were corrected in one codeword of it. */
    uint32_t worst_bits;
    /* Files and directories so far, by outcome. */
    uint32_t refreshed;
    uint32_t skipped;
    uint32_t unsaved;
    /* The first byte that is lost of a file that is DAMAGED, REMOVED or ERASED; or UINT32_MAX. */
    uint32_t lost_offset;
    /* So far. It is whole when the pass is over. */
    struct eccbd_scrub_summary summary;

    struct eccbd_scrub_private {
        struct eccbd_private_pass pass;
        ECCBD_LFS(t) *mounted;
        eccbd_t *ecc;
        int result;
        bool is_over;
        struct ECCBD_LFS(file_config) file_cfg;
        ECCBD_LFS(file_t) file;
        /* The rest has meaning during a step only. */
        ECCBD_LFS(t) lfs;
        struct ECCBD_LFS(config) cfg;
    } opaque;
} eccbd_scrub_t;

/*
 * Prepares a pass over `lfs`, which is mounted on `ecc`: &fs.ecc after eccbd_mount, or that
 * of eccbd_create. Steps call that layer directly, not through the callbacks of `lfs`.
 *
 * Returns 0, or LFS_ERR_INVAL for a null pointer, an unknown flag, a buffer that has no room for a
 * path or overlaps another, or an `ecc` that `lfs` does not read through or that comes from
 * eccbd_create_plain. It writes nothing.
 */
int eccbd_scrub_start(eccbd_scrub_t *scrub, ECCBD_LFS(t) *lfs, eccbd_t *ecc,
                      const struct eccbd_scrub_config *config);

/*
 * Checks the next file or directory, rewrites it if it is worn, and returns an
 * enum eccbd_scrub_outcome, which is above 0. Under LFS_THREADSAFE it holds the lock throughout.
 *
 * When the pass is over it returns 0 if nothing was unsaved, or else the error of the first
 * entry that was: LFS_ERR_NOSPC, LFS_ERR_CORRUPT or LFS_ERR_NAMETOOLONG. Any other error, such
 * as the driver's, ends the pass at once and is returned as it is. Under ECCBD_READ_ONLY each step
 * returns LFS_ERR_INVAL.
 */
int eccbd_scrub_step(eccbd_scrub_t *scrub);

/*
 * The same, but it begins no rewrite once it has made `erases`, and looks at up to 16 blocks of
 * a file or pairs of a directory for each. 0 means no limit. A directory's rewrite can take two
 * erases, and littlefs's own compaction, as it commits, a few more.
 *
 * After ECCBD_SCRUB_UNFINISHED, littlefs may have a handle that lies in `scrub`. To drop the pass
 * then, call eccbd_scrub_stop or unmount. If you change the file meanwhile, it counts as open.
 */
int eccbd_scrub_step_within(eccbd_scrub_t *scrub, uint32_t erases);

/* Ends the pass. Returns 0, LFS_ERR_INVAL if it was never started, or the lock's error. */
int eccbd_scrub_stop(eccbd_scrub_t *scrub);

/* Removes a file, even where lfs_remove can't because eccbd_create does not lead littlefs round lost
 * pointers. Call it at any time after eccbd_scrub_start; `path` may be scrub->path. Returns 0 or
 * littlefs's error, which is LFS_ERR_CORRUPT if a damaged directory is in the way. */
int eccbd_scrub_remove(eccbd_scrub_t *scrub, const char *path);

/* Whether a step's outcome is one to log or act on: in this release, any but CLEAN, REFRESHED and
 * UNFINISHED. It is false for the 0 or the error that ends a pass. */
bool eccbd_scrub_needs_attention(int outcome);

#ifdef __cplusplus
}
#endif

#endif
#endif
