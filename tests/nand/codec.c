/* The BCH codes without their CRC, in calls that bchlib_agrees.py can make. */
#include "eccbd_nand.h"

static const struct eccbd_code *const codes[] = {&eccbd_bch_1, &eccbd_bch_2, &eccbd_bch_3,
                                                 &eccbd_bch_4, &eccbd_bch_5, &eccbd_bch_6,
                                                 &eccbd_bch_7, &eccbd_bch_8};
static eccbd_codec_t codec;

int choose(int t) {
    struct eccbd_config config = {.code = codes[t - 1], .check_size = ECCBD_BCH_LINUX_SIZE(t)};
    return eccbd_codec_create(&codec, &config);
}

int encode(uint8_t *codeword) {
    return eccbd_encode(&codec, codeword, codeword + 512);
}

int decode(uint8_t *codeword) {
    return eccbd_decode(&codec, codeword, codeword + 512);
}
