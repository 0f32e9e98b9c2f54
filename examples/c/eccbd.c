/* littlefs over eccbd over a driver: a letter of a stored file changes, and is put right. */
#include <stdio.h>
#include <string.h>

#include "eccbd.h"
#include "eccbd_scrub.h"
#include "lfs.h"

/* The driver that you already have. This one keeps its flash in RAM. */
static uint8_t chip[16][4096];

static int chip_read(const struct lfs_config *c, lfs_block_t block, lfs_off_t off, void *buffer,
                     lfs_size_t size) {
    (void)c;
    memcpy(buffer, &chip[block][off], size);
    return 0;
}

static int chip_prog(const struct lfs_config *c, lfs_block_t block, lfs_off_t off,
                     const void *buffer, lfs_size_t size) {
    (void)c;
    memcpy(&chip[block][off], buffer, size);
    return 0;
}

static int chip_erase(const struct lfs_config *c, lfs_block_t block) {
    memset(chip[block], 0xFF, c->block_size);
    return 0;
}

static const struct lfs_config flash = {
    .read = chip_read, .prog = chip_prog, .erase = chip_erase,
    .read_size = 1, .prog_size = 16, .block_size = 4096, .block_count = 16};

static eccbd_t ecc;
static uint8_t scratch[64];
static struct eccbd_health health;
static const struct eccbd_config config = {
    .code = &eccbd_crc32_hd6, .code_size = 64,
    .buffer = scratch, .buffer_size = sizeof scratch, .health = &health};
static struct lfs_config cfg = {.block_cycles = 500, .lookahead_size = 16};
static lfs_t lfs;

static int start(void) {
    int err = eccbd_create(&ecc, &cfg, &flash, &config);
    if (err) printf("%s (hint: %lu)\n", eccbd_rule_text(ecc.rule), (unsigned long)ecc.hint);
    if (!err) err = lfs_mount(&lfs, &cfg);
    if (!err && health.uncorrectable_codewords) {
        puts("a directory may have rolled back to an older state");
        puts(health.damaged ? "the medium is damaged" : "a power cut may explain it");
    }
    return err;
}

static int scrub_everything(void) {
    static eccbd_scrub_t scrub;
    static uint8_t buffer[sizeof scratch + 64]; /* A file's cache, and the longest path. */
    const struct eccbd_scrub_config options = {.buffer = buffer, .buffer_size = sizeof buffer};

    int result = eccbd_scrub_start(&scrub, &lfs, &ecc, &options);
    if (result) return result;
    while ((result = eccbd_scrub_step(&scrub)) > 0) {
        if (result == ECCBD_SCRUB_REFRESHED) printf("refreshed %s\n", scrub.path);
        if (eccbd_scrub_needs_attention(result)) printf("%s: outcome %d\n", scrub.path, result);
    }
    return result;
}

int main(void) {
    static const char greeting[] = "hello, orbit";
    char text[sizeof greeting] = "";
    lfs_file_t file;

    memset(chip, 0xFF, sizeof chip);
    int err = start();
    if (err == LFS_ERR_CORRUPT && !lfs_format(&lfs, &cfg)) err = start();
    if (err || lfs_file_open(&lfs, &file, "greeting", LFS_O_WRONLY | LFS_O_CREAT)) return 1;
    lfs_file_write(&lfs, &file, greeting, sizeof greeting);
    if (lfs_file_close(&lfs, &file) || lfs_unmount(&lfs)) return 1;

    for (uint8_t *byte = (uint8_t *)chip; byte < (uint8_t *)chip + sizeof chip - 5; byte++) {
        if (!memcmp(byte, "hello", 5)) *byte = 'j';
    }

    if (start() || lfs_file_open(&lfs, &file, "greeting", LFS_O_RDONLY)) return 1;
    lfs_file_read(&lfs, &file, text, sizeof text);
    if (lfs_file_close(&lfs, &file)) return 1;
    printf("%s (bits corrected in the worst codeword: %lu)\n", text,
           (unsigned long)health.worst_codeword_bits);
    return scrub_everything() || lfs_unmount(&lfs);
}
