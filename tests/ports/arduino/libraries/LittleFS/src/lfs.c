#include "../lib/littlefs/lfs.c"
#include "../lib/littlefs/lfs_util.c"
