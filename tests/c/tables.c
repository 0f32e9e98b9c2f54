/*
 * Codes that differ only in their tables store the same bytes. Hosts have other tables, so this
 * runs on each core.
 */
#include <string.h>

#include "check.h"
#include "eccbd.h"

static void encode(struct eccbd_config config, const struct eccbd_code *code, const uint8_t *data,
                   uint8_t *check) {
    eccbd_codec_t codec;
    config.code = code;
    CHECK(eccbd_codec_create(&codec, &config) == 0);
    CHECK(eccbd_encode(&codec, data, check) == 0);
}

static void check_same(const struct eccbd_code *a, const struct eccbd_code *b, uint32_t size) {
    uint8_t data[260], checks[2][32];
    for (size_t i = 0; i < sizeof data; i++) data[i] = (uint8_t)(i * 157 + 0x9E);
    struct eccbd_config config = {.check_size = size};
    for (config.code_size = size + 1; config.code_size < 256; config.code_size++) {
        for (config.blank = ECCBD_BLANK_ONES; config.blank <= ECCBD_BLANK_ZEROS; config.blank++) {
            const uint8_t *start = data + config.code_size / 4 % 4;
            encode(config, a, start, checks[0]);
            encode(config, b, start, checks[1]);
            CHECK(memcmp(checks[0], checks[1], size) == 0);
        }
    }
}

int main(void) {
    check_same(&eccbd_crc32_hd6, &eccbd_crc32_hd6_fast, 4);
    check_same(&eccbd_crc32_hd8, &eccbd_crc32_hd8_fast, 4);
    check_same(&eccbd_crc32, &eccbd_crc32_fast, 4);
    check_same(&eccbd_crc32c, &eccbd_crc32c_fast, 4);
    check_same(&eccbd_rs, &eccbd_rs_4, 4);
    check_same(&eccbd_rs, &eccbd_rs_8, 8);
    check_same(&eccbd_rs, &eccbd_rs_16, 16);
    check_same(&eccbd_rs, &eccbd_rs_32, 32);
    return 0;
}
