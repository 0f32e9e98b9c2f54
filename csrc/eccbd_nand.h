/*
 * eccbd on SLC NAND flash. docs/nand.md is the manual.
 */
#ifndef ECCBD_NAND_H
#define ECCBD_NAND_H

#include "eccbd.h"

#ifdef __cplusplus
extern "C" {
#endif

/* BCH codes that correct 1 to 8 flips in 512 data bytes. Their check bytes are Linux's, followed
 * by a CRC that catches miscorrections. Leave code_size and blank 0. A check_size of
 * ECCBD_BCH_LINUX_SIZE(t) leaves the CRC out. */
extern const struct eccbd_code eccbd_bch_1, eccbd_bch_2, eccbd_bch_3, eccbd_bch_4, eccbd_bch_5,
    eccbd_bch_6, eccbd_bch_7, eccbd_bch_8;

#define ECCBD_BCH_LINUX_SIZE(t) ((13 * (t) + 7) / 8)

#ifdef __cplusplus
}
#endif

#endif
