/*
 * The wrapper puts eccbd_mount and eccbd_format under firmware that calls littlefs's own:
 *
 *   cc ... eccbd_wrap.c eccbd_mount.c libeccbd.a \
 *       -Wl,--wrap=lfs_mount,--wrap=lfs_format,--wrap=lfs_unmount
 *
 * Firmware needs this header only to ask about a filesystem. docs/wrapper.md lists the macros.
 */
#ifndef ECCBD_WRAP_H
#define ECCBD_WRAP_H

#include "eccbd_scrub.h"

#ifdef __cplusplus
extern "C" {
#endif

/*
 * The filesystem that has `key` as its lfs_t, lfs_config or context; for NULL, the one of the
 * latest mount or format. It has the state, findings and health, also after a failed mount, and
 * suits eccbd_allow_format. Once it is not mounted, it may be given to another filesystem.
 *
 * NULL means that the wrapper does not serve it: the link flags missed the call, the hook left it
 * alone, or there were too many.
 */
eccbd_fs_t *eccbd_wrap_find(const void *key);

/* Define ECCBD_WRAP_HOOK as the name of such a function. It runs before each mount and format, and
 * may change `config`, which has what the macros say and a null buffer that stands for the
 * wrapper's own. If it returns false, littlefs gets the call as it is. */
typedef bool eccbd_wrap_hook_t(const struct ECCBD_LFS(config) *cfg, struct eccbd_config *config);

#ifdef ECCBD_HAS_SCRUB

/*
 * With eccbd_wrap_scrub.c and --wrap=lfs_stat, a stat of this name in the root takes one step of a
 * scrub, under whatever lock the caller holds for a stat. It always fails, with:
 *
 *   LFS_ERR_NOTEMPTY  the pass has more steps;
 *   LFS_ERR_EXIST     it is over, with nothing unsaved; open files were skipped. The next stat
 *                     starts another;
 *   LFS_ERR_NOENT     nothing is scrubbed: the flag is missing, or the filesystem is unprotected;
 *   any other         it is over, with this error of eccbd_scrub_start or eccbd_scrub_step.
 */
#define ECCBD_WRAP_SCRUB_NAME ".eccbd-scrub"

/* Define ECCBD_WRAP_SCRUB_HOOK as the name of such a function. It gets the result of each step,
 * inside the stat, so it must not use the filesystem. */
typedef void eccbd_wrap_scrub_hook_t(eccbd_fs_t *fs, const eccbd_scrub_t *scrub, int outcome);

#endif

#ifdef __cplusplus
}
#endif

#endif
