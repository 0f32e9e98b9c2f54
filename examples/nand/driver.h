// Drivers for three kinds of chip. They differ only in what a read's status means.

#ifndef DRIVER_H
#define DRIVER_H

#include "eccbd_nand.h"

extern const struct eccbd_nand_chip raw_nand, w25n01gv, mt29f;

#endif
