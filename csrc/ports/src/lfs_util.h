#include <../lib/littlefs/lfs_util.h>
