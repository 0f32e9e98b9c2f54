// What the bootloader starts.

#include <stdio.h>

int main(void) {
    puts("the application runs");
    return 0;
}
