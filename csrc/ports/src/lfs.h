/* arduino-pico keeps littlefs beside the folder that LittleFS.h puts on the include path. */
#ifndef ARDUINO_ARCH_RP2040
#error "As an Arduino library, eccbd serves only arduino-pico: other cores hide littlefs, or have 1.x."
#endif
#ifdef __cplusplus
#include <LittleFS.h>
#endif
#include <../lib/littlefs/lfs.h>
