/* Correction for pages that already end in a CRC-16/XMODEM, with no littlefs in sight. */
#include <stdio.h>

#include "eccbd_crc.h"

static eccbd_crc_tables_t tables;
static const struct eccbd_crc xmodem = {
    .tables = &tables, .width = 16, .polynomial = 0x1021, .bit_order = ECCBD_MSB_FIRST};
static const struct eccbd_config config = {
    .code = &eccbd_any_crc, .crc = &xmodem, .code_size = 32,
    .blank = ECCBD_BLANK_ZEROS, .correction = 1};

int main(void) {
    char page[32] = "thirty bytes, and then a CRC";

    eccbd_codec_t codec;
    if (eccbd_codec_create(&codec, &config)) return 1;
    eccbd_encode(&codec, page, page + codec.data_size);
    page[0] ^= 0x10;
    int corrected_bits = eccbd_decode(&codec, page, page + codec.data_size);

    printf("%s (bits corrected: %d)\n", page, corrected_bits);
    return corrected_bits != 1;
}
