/* The configurations in plans/, which are what `eccbd plan --emit c` prints. */
#include "lfs.h"

const struct lfs_config *test_plan_usual(const struct lfs_config *flash);
const struct lfs_config *test_plan_paged(const struct lfs_config *flash);
const struct lfs_config *test_plan_large(const struct lfs_config *flash);
const struct lfs_config *test_plan_ram(const struct lfs_config *flash);
