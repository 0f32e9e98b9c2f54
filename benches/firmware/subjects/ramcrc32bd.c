#include "ramcrc32bd.h"
#include "subject.h"

static ramcrc32bd_t device;
static const struct ramcrc32bd_config config = {
    .code_size = CODE_SIZE,
    .erase_size = MEDIUM_SIZE,
    .erase_count = 1,
    .buffer = medium,
};

struct lfs_config subject = {
    .context = &device,
    .read = ramcrc32bd_read,
    .prog = ramcrc32bd_prog,
    .erase = ramcrc32bd_erase,
    .sync = ramcrc32bd_sync,
    .read_size = CODE_SIZE - 4,
    .prog_size = CODE_SIZE - 4,
    .block_size = MEDIUM_SIZE / CODE_SIZE * (CODE_SIZE - 4),
    .block_count = 1,
};

const size_t subject_ram = sizeof device;

// Keeps the whole interface in the image, so that all of it is counted.
static int (*volatile destroy)(const struct lfs_config *);

int subject_create(void) {
    destroy = ramcrc32bd_destroy;
    return ramcrc32bd_create(&subject, &config);
}
