// A mount reaches the wrapper, which refuses a configuration with no driver.
#include <eccbd_wrap.h>

int main() {
    lfs_t lfs;
    static lfs_config no_driver;
    return lfs_mount(&lfs, &no_driver) == LFS_ERR_INVAL && eccbd_wrap_find(&lfs) ? 0 : 1;
}
