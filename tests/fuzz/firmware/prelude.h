/* Comes before littlefs's sources, and shows firmware.c its asserts and its endless loops. */
__attribute__((noreturn)) void littlefs_fails(const char *why);
void littlefs_decodes_a_word(void);

#define LFS_NO_DEBUG
#define LFS_NO_WARN
#define LFS_NO_ERROR
#define LFS_ASSERT(test) ((test) ? (void)0 : littlefs_fails(#test))
#include "lfs_util.h"

/* Each of littlefs's loops over the medium decodes tags or pointers. Ours use neither of these. */
#define lfs_frombe32(word) (littlefs_decodes_a_word(), lfs_frombe32(word))
#define lfs_fromle32(word) (littlefs_decodes_a_word(), lfs_fromle32(word))
