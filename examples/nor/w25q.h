// A littlefs driver for Winbond's W25Q chips of up to 16 MiB. It knows nothing of eccbd.

#include "lfs.h"

// Wakes the chip, and gives `cfg` its callbacks and sizes. Returns LFS_ERR_IO if none answers.
int w25q_open(struct lfs_config *cfg);
