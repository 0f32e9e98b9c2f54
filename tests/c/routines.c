/*
 * The CRC routines that the manual names serve as engines, with their own prototypes and no cast.
 * It is both C99 and C++. It also runs on Arm, where uint32_t is unsigned long and size_t is not.
 */
#include <string.h>
#include <zlib.h>

#include "check.h"
#include "eccbd_crc.h"
#include "lfs_util.h"

/* Where there is no library, zlib.h still gives the prototype. */
#ifdef WITHOUT_LIBZ
uLong crc32(uLong crc, const Bytef *data, uInt size) {
    return ~lfs_crc(~crc, data, size);
}
#endif

/* NuttX's prototype. */
static uint32_t crc32part(const uint8_t *src, size_t len, uint32_t crc32val) {
    return lfs_crc(crc32val, src, len);
}

/* The ESP32's prototype, which is that of the struct. */
static uint32_t esp_rom_crc32_le(uint32_t crc, uint8_t const *buf, uint32_t len) {
    return ~lfs_crc(~crc, buf, len);
}

ECCBD_ROUTINE(by_littlefs, lfs_crc(crc, data, size));
ECCBD_ROUTINE(by_nuttx, crc32part(data, size, crc));
ECCBD_ROUTINE(by_zlib, crc32(crc, data, size));
static struct eccbd_routine by_esp32 = {esp_rom_crc32_le};

static void check_routine(struct eccbd_routine *routine, const struct eccbd_engine *right,
                          const struct eccbd_engine *wrong) {
    eccbd_codec_t codec;
    struct eccbd_config config;
    memset(&config, 0, sizeof config);
    config.code = &eccbd_crc32;
    config.code_size = 13;
    config.blank = ECCBD_BLANK_ZEROS;
    config.engine_context = routine;

    config.engine = wrong;
    CHECK(eccbd_codec_create(&codec, &config) == ECCBD_ERR_INVAL);
    CHECK(codec.rule == ECCBD_RULE_ENGINE);

    config.engine = right;
    CHECK(eccbd_codec_create(&codec, &config) == 0);
    char text[] = "123456789", check[4];
    CHECK(eccbd_encode(&codec, text, check) == 0);
    /* From Python: binascii.crc32(b"123456789", 0xFFFFFFFF) ^ 0xFFFFFFFF. */
    CHECK(memcmp(check, "\x88\x2D\xFD\x2D", 4) == 0);
    text[4] ^= 0x11;
    CHECK(eccbd_decode(&codec, text, check) == 2 && strcmp(text, "123456789") == 0);
}

int main(void) {
    check_routine(&by_littlefs, &eccbd_plain_routine, &eccbd_inverting_routine);
    check_routine(&by_nuttx, &eccbd_plain_routine, &eccbd_inverting_routine);
    check_routine(&by_zlib, &eccbd_inverting_routine, &eccbd_plain_routine);
    check_routine(&by_esp32, &eccbd_inverting_routine, &eccbd_plain_routine);
    return 0;
}
