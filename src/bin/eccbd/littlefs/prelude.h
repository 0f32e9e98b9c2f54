// Comes before littlefs's sources, and makes its asserts and endless loops end the call.
#ifndef ECCBD_CLI_PRELUDE_H
#define ECCBD_CLI_PRELUDE_H

__attribute__((noreturn)) void eccbd_cli_fail_assert(void);
void eccbd_cli_count_tag(void);

// The most that the format allows, so that a conversion can keep any limit.
#define LFS_NAME_MAX 1022

#define LFS_ASSERT(test) ((test) ? (void)0 : eccbd_cli_fail_assert())
#include "lfs_util.h"

// Each loop over metadata decodes tags, and only tags are big-endian. Counting the device's reads
// would miss a loop that stays inside littlefs's cache.
#define lfs_frombe32(tag) (eccbd_cli_count_tag(), lfs_frombe32(tag))

#endif
