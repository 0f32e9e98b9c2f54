// All that w25q.c needs of a board. spi.c has it for the AST1030; write these for yours.

#include <stdint.h>

// Lowers and raises the chip select.
void spi_select(void);
void spi_deselect(void);

void spi_send(const void *bytes, uint32_t size);
void spi_receive(void *bytes, uint32_t size);
