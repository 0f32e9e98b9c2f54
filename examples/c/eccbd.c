/* eccbd_create, under littlefs's own mount. Most firmware wants eccbd_mount.c instead. */
#include <stdio.h>

#include "chip.h"
#include "eccbd.h"

static eccbd_t ecc;
static uint8_t scratch[64];
static struct eccbd_health health;
static const struct eccbd_config config = {
    .code = &eccbd_crc32_hd6, .code_size = 64,
    .buffer = scratch, .buffer_size = sizeof scratch, .health = &health};
static struct lfs_config cfg;
static lfs_t lfs;

static int start(void) {
    int err = eccbd_create(&ecc, &cfg, &flash, &config);
    if (!err) err = lfs_mount(&lfs, &cfg);
    if (!err && ecc.findings.restored) puts("a directory's copy stood in");
    return err;
}

int main(void) {
    char text[13];
    memset(chip, 0xFF, sizeof chip);
    int err = start();
    if (err == LFS_ERR_CORRUPT && !lfs_format(&lfs, &cfg)) err = start();
    if (err || greet_and_flip(&lfs) || start() || read_greeting(&lfs, text)) return 1;
    printf("%s (bits corrected in the worst codeword: %lu)\n", text,
           (unsigned long)health.worst_codeword_bits);
    return lfs_unmount(&lfs);
}
