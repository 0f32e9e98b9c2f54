#include "../lib/littlefs/lfs.h"
