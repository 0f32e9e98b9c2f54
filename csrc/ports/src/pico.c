/* Stops the link where a sketch for arduino-pico would otherwise go wrong in silence. */

/* The core's bootloader takes updates from the filesystem, with a plain littlefs of its own. Every
 * update goes through picoOTA, which --wrap turns into this. If none does, the linker drops it. */
extern const char eccbd_would_end_OTA_updates_as_the_bootloader_reads_only_plain_littlefs[];
const char *const __wrap_picoOTA =
    eccbd_would_end_OTA_updates_as_the_bootloader_reads_only_plain_littlefs;

/* Arduino leaves out our link flags if it finds no archive for the core. This name needs them. */
void __real_lfs_mount(void);
__attribute__((constructor)) static void need_the_link_flags(void) {
    __asm__ volatile("" : : "r"(__real_lfs_mount));
}
