// Start-up code for QEMU's Cortex-M machines. Output and the exit status go
// through semihosting.

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

extern char data_load[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
void initialise_monitor_handles(void);
int main(void);

void reset(void) {
#ifdef __ARM_FP
    *(volatile uint32_t *)0xE000ED88 |= 0xFu << 20;  // CPACR: turn the FPU on
    __asm__ volatile("dsb; isb");
#endif
    memcpy(data_start, data_load, data_end - data_start);
    memset(bss_start, 0, bss_end - bss_start);
    initialise_monitor_handles();
    exit(main());
}

static void fault(void) {
    _Exit(70);
}

__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*handlers[3])(void);  // Reset, NMI and HardFault
} vectors = {stack_top, {reset, fault, fault}};
