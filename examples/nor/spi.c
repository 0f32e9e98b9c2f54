// The AST1030's flash controller in user mode, where each access to its window moves one byte.

#include "spi.h"

#define TYPE (*(volatile uint32_t *)0x7E620000)
#define CONTROL (*(volatile uint32_t *)0x7E620010)
#define WINDOW (*(volatile uint8_t *)0x80000000)

enum { WRITABLE = 1 << 16, USER_MODE = 3, DESELECTED = 4 };

void spi_select(void) {
    TYPE |= WRITABLE;
    CONTROL = USER_MODE | DESELECTED;
    CONTROL = USER_MODE;
}

void spi_deselect(void) {
    CONTROL = USER_MODE | DESELECTED;
}

void spi_send(const void *bytes, uint32_t size) {
    for (uint32_t i = 0; i < size; i++) WINDOW = ((const uint8_t *)bytes)[i];
}

void spi_receive(void *bytes, uint32_t size) {
    for (uint32_t i = 0; i < size; i++) ((uint8_t *)bytes)[i] = WINDOW;
}
