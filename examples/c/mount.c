/* The mount and the scrub: a letter of a stored file changes, and is put right. */
#include <stdio.h>

#include "chip.h"
#include "eccbd_mount.h"
#include "eccbd_scrub.h"

static lfs_t lfs;

static eccbd_fs_t fs;
static uint8_t scratch[256];
static const struct eccbd_config config = {
    .code = &eccbd_crc32_hd6, .buffer = scratch, .buffer_size = sizeof scratch};

static int start(void) {
    int err = eccbd_mount(&fs, &lfs, &flash, &config);
    if (err && !eccbd_format(&fs, &lfs, &flash, &config)) {
        err = eccbd_mount(&fs, &lfs, &flash, &config);
    }
    return err;
}

static int scrub_everything(void) {
    static eccbd_scrub_t scrub;
    static uint8_t buffer[256 + 64]; /* A file's cache, and the longest path. */
    const struct eccbd_scrub_config options = {.buffer = buffer, .buffer_size = sizeof buffer};

    int result = eccbd_scrub_start(&scrub, &lfs, &fs.ecc, &options);
    if (result) return result;
    while ((result = eccbd_scrub_step(&scrub)) > 0) {
        if (result == ECCBD_SCRUB_REFRESHED) printf("refreshed %s\n", scrub.path);
        if (eccbd_scrub_needs_attention(result)) printf("%s: outcome %d\n", scrub.path, result);
    }
    return result;
}

int main(void) {
    char text[13];
    memset(chip, 0xFF, sizeof chip);
    if (start() || greet_and_flip(&lfs) || start() || read_greeting(&lfs, text)) return 1;
    printf("%s (bits corrected in the worst codeword: %lu)\n", text,
           (unsigned long)fs.health.worst_codeword_bits);
    return scrub_everything() || lfs_unmount(&lfs);
}
