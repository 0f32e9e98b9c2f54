/* The configurations in plans/, which are what `eccbd plan --emit c` prints. */
#include "eccbd_nand.h"

int test_plan_usual(eccbd_fs_t *, lfs_t *, const struct lfs_config *);
int test_plan_paged(eccbd_fs_t *, lfs_t *, const struct lfs_config *);
int test_plan_large(eccbd_fs_t *, lfs_t *, const struct lfs_config *);
int test_plan_ram(eccbd_fs_t *, lfs_t *, const struct lfs_config *);
int test_plan_mirror(eccbd_fs_t *, lfs_t *, const struct lfs_config *);
int test_plan_linux(eccbd_nand_t *, lfs_t *, const struct lfs_config *, struct eccbd_nand_chip);
int test_plan_nand(eccbd_nand_t *, lfs_t *, const struct lfs_config *, struct eccbd_nand_chip);
int test_plan_on_die(eccbd_nand_t *, lfs_t *, const struct lfs_config *, struct eccbd_nand_chip);
