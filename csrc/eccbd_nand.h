/*
 * littlefs on SLC NAND flash, with its spare areas and bad blocks. Compile eccbd_nand.c and
 * eccbd_mount.c with the flags that you give littlefs. docs/nand.md is the manual.
 */
#ifndef ECCBD_NAND_H
#define ECCBD_NAND_H

#include "eccbd_mount.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Codes ---- */

/* BCH codes that correct 1 to 8 flips in 512 data bytes. Their check bytes are Linux's, followed
 * by a CRC that catches miscorrections. Leave code_size and blank 0. A check_size of
 * ECCBD_BCH_LINUX_SIZE(t) leaves the CRC out. They serve eccbd_codec_create too. */
extern const struct eccbd_code eccbd_bch_1, eccbd_bch_2, eccbd_bch_3, eccbd_bch_4, eccbd_bch_5,
    eccbd_bch_6, eccbd_bch_7, eccbd_bch_8;

#define ECCBD_BCH_LINUX_SIZE(t) ((13 * (t) + 7) / 8)

/* For a chip that corrects its own pages. Set eccbd_config.correction to the flips that it
 * corrects in 512 bytes. It stores nothing, and only the calls here take it. */
extern const struct eccbd_code eccbd_on_die;

/* ---- The chip ---- */

enum eccbd_nand_flags {
    /* For a chip that Linux or other software has filled. Pages have no CRC, and littlefs gets
     * every block: there is no reserve, and only markers say which are bad. 0 and 1 must be good. */
    ECCBD_NAND_LINUX = 1
};

/*
 * A driver. `buffer` is always a whole page: the main area, then the spare area. A callback returns
 * 0; ECCBD_ERR_CORRUPT if the chip's status says that it failed; or, for a timeout or a fault of
 * the bus, another negative error, which is passed up as it is.
 */
struct eccbd_nand_chip {
    /* The callbacks' first argument. */
    void *context;
    /* Required. It fills `buffer` even if the chip's correction fails. If that corrected bits, it
     * returns the most in one step; if the chip names a range, the top of it. */
    int (*read)(void *context, uint32_t block, uint32_t page, void *buffer);
    /* Null for a chip that is only read. A block that fails is never used again. */
    int (*prog)(void *context, uint32_t block, uint32_t page, const void *buffer);
    int (*erase)(void *context, uint32_t block);
    /* The sizes are part of the stored format. The main area has 2048, 4096 or 8192 bytes, and the
     * spare area 16 to an eighth of that. A block has 2 to 1024 pages. */
    uint32_t page_size;
    uint32_t spare_size;
    uint32_t pages_per_block;
    /* 8 to 65535, bad ones included. */
    uint32_t block_count;
    /* Any of enum eccbd_nand_flags. */
    uint32_t flags;
    /* Optional: `read` with the chip's own correction off, for bad-block markers. Give it if that
     * correction covers the first spare byte, as it could take a marker for flips. */
    int (*read_raw)(void *context, uint32_t block, uint32_t page, void *buffer);
};

/* For eccbd_config.buffer_size. The driver is given the start of that buffer, and nothing else. */
#define ECCBD_NAND_BUFFER_SIZE(page_size, spare_size) (2 * ((page_size) + (spare_size)))

/* ---- The mount ---- */

/* One filesystem. It must start as zeros, as a static does. Don't move, copy or write to it. */
typedef struct eccbd_nand {
    /* As after eccbd_mount: its state, findings and health, and for the calls that take one. The
     * blocks that it names are littlefs's, and its offsets count each step's check bytes. */
    eccbd_fs_t fs;

    struct eccbd_nand_private {
        struct ECCBD_LFS(config) lower;
        bool is_ready;
        uint64_t device[96];
    } opaque;
} eccbd_nand_t;

/*
 * eccbd_mount, for NAND. littlefs gets whole pages and blocks, less a reserve of about 2%.
 *
 * The callbacks and the read, program and block sizes and count of `cfg` are ignored. Its
 * cache_size is a number of pages' bytes. Left 0, that is one page, metadata_max is 16 pages,
 * block_cycles 500 and a lookahead on the heap 128 bytes. `cfg` and `chip` are copied.
 *
 * If the reserve holds data but no table of bad blocks, the table is lost or the chip is another
 * program's. That gives LFS_ERR_IO and ECCBD_FS_DAMAGED.
 */
int eccbd_nand_mount(eccbd_nand_t *nand, ECCBD_LFS(t) *lfs, const struct ECCBD_LFS(config) *cfg,
                     const struct eccbd_nand_chip *chip, const struct eccbd_config *config);

/* eccbd_format, for NAND. Bad blocks stay bad. eccbd_allow_format(&nand->fs) overrides a refusal. */
int eccbd_nand_format(eccbd_nand_t *nand, ECCBD_LFS(t) *lfs, const struct ECCBD_LFS(config) *cfg,
                      const struct eccbd_nand_chip *chip, const struct eccbd_config *config);

/* eccbd_repair, for NAND. */
int eccbd_nand_repair(eccbd_nand_t *nand, const struct ECCBD_LFS(config) *cfg,
                      const struct eccbd_nand_chip *chip, const struct eccbd_config *config);

/* After a mount or a format, and while no other call is using the filesystem: how many blocks are
 * known to be bad, and how many more can be replaced before littlefs loses space. Or an error. */
int eccbd_nand_bad_blocks(eccbd_nand_t *nand);
int eccbd_nand_stand_ins_left(eccbd_nand_t *nand);

#ifdef __cplusplus
}
#endif

#endif
