/* Tells the wrapper what esp_littlefs knows of a medium. */
#include "eccbd_wrap_slot.h"
#include "littlefs_api.h"

_Static_assert(CONFIG_ESP_MAIN_TASK_STACK_SIZE >= CONFIG_ECCBD_LEAST_MAIN_STACK_SIZE,
               "littlefs could overflow the main stack: raise ESP_MAIN_TASK_STACK_SIZE");
_Static_assert(CONFIG_LITTLEFS_CACHE_SIZE >= CONFIG_ECCBD_CODE_SIZE,
               "raise LITTLEFS_CACHE_SIZE to ECCBD_CODE_SIZE");
_Static_assert(CONFIG_ECCBD_BUFFER_SIZE >= CONFIG_LITTLEFS_READ_SIZE &&
                   CONFIG_ECCBD_BUFFER_SIZE >= CONFIG_LITTLEFS_WRITE_SIZE,
               "raise ECCBD_BUFFER_SIZE to LITTLEFS_READ_SIZE and LITTLEFS_WRITE_SIZE");

bool eccbd_private_port(const struct lfs_config *cfg, struct eccbd_config *config, bool formats) {
    /* The application may have mounts of its own. */
    if ((uintptr_t)cfg - (uintptr_t)cfg->context != offsetof(esp_littlefs_t, cfg)) return true;
    const esp_littlefs_t *efs = cfg->context;
    const esp_partition_t *partition = efs->partition;
    if (partition && partition->encrypted) {
        ESP_LOGW("eccbd", "%s stays unprotected: it is encrypted", partition->label);
        return false;
    }
    if ((efs->read_only && !formats) || (partition && partition->readonly)) {
        config->flags |= ECCBD_READ_ONLY;
    }
#if ESP_LITTLEFS_HAS_BLOCKDEV
    if (efs->bdl_logical_block_mode) config->flags |= ECCBD_FILL_ERASED;
#endif
    return true;
}
