#include "ramrsbd.h"
#include "subject.h"

#define ECC_SIZE (2 * CORRECTS)

static ramrsbd_t device;
static uint8_t work[2][ECC_SIZE];
static const struct ramrsbd_config config = {
    .code_size = CODE_SIZE,
    .ecc_size = ECC_SIZE,
    .erase_size = MEDIUM_SIZE,
    .erase_count = 1,
    .buffer = medium,
    .s_buffer = work[0],
    .λ_buffer = work[1],
};

struct lfs_config subject = {
    .context = &device,
    .read = ramrsbd_read,
    .prog = ramrsbd_prog,
    .erase = ramrsbd_erase,
    .sync = ramrsbd_sync,
    .read_size = CODE_SIZE - ECC_SIZE,
    .prog_size = CODE_SIZE - ECC_SIZE,
    .block_size = MEDIUM_SIZE / CODE_SIZE * (CODE_SIZE - ECC_SIZE),
    .block_count = 1,
};

const size_t subject_ram = sizeof device + sizeof work;

// Keeps the whole interface in the image, so that all of it is counted.
static int (*volatile destroy)(const struct lfs_config *);

int subject_create(void) {
    destroy = ramrsbd_destroy;
    return ramrsbd_create(&subject, &config);
}
