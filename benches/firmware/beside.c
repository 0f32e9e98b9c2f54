// Calls into libeccbd.a and into another Rust static library.

#include "eccbd.h"

int baseline_read(const uint8_t *codeword, void *data, size_t size, uint32_t most);

int main(void) {
    static eccbd_codec_t codec;
    const struct eccbd_config config = {
        .code = &eccbd_crc32, .code_size = 16, .blank = ECCBD_BLANK_ZEROS};
    uint8_t codeword[16] = "hello, orbit", data[12];

    if (eccbd_codec_create(&codec, &config) || eccbd_encode(&codec, codeword, codeword + 12)) {
        return 1;
    }
    codeword[0] = 'j';
    return baseline_read(codeword, data, sizeof data, 1) || data[0] != 'h';
}
