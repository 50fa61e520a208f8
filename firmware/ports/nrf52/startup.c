/* From reset to main() on an nRF52, with no SDK. */
#include <string.h>

#include "chip.h"

#define FIRST_IRQ 16u
#define IRQ_COUNT 48u

/* From the linker script. */
extern uint8_t ht_data_image[], ht_data_start[], ht_data_end[], ht_bss_start[], ht_bss_end[], ht_stack_top[];

int main(void);

/* A device that has crashed watches over nobody, so start again at once. */
static void restart(void)
{
    ARM_SCB_AIRCR = ARM_SCB_AIRCR_RESET;
    for (;;) {
    }
}

typedef union {
    void (*handler)(void);
    const void *stack;
} vector_t;

/* An empty entry faults when it is taken, and so restarts too. */
__attribute__((section(".vectors"), used)) static const vector_t vectors[FIRST_IRQ + IRQ_COUNT] = {
    {.stack = ht_stack_top},
    {ht_reset_handler},
    {restart}, /* non-maskable interrupt */
    {restart}, /* hard fault, which every other fault becomes */
    [FIRST_IRQ + UART0_IRQ] = {ht_uart_handler},
    [FIRST_IRQ + TWIM0_IRQ] = {ht_twim_handler},
    [FIRST_IRQ + GPIOTE_IRQ] = {ht_pin_handler},
    [FIRST_IRQ + RTC1_IRQ] = {ht_rtc_handler},
};

void ht_reset_handler(void)
{
    ARM_SCB_VTOR = (uintptr_t)vectors; /* not 0 behind a bootloader */
    ht_apply_errata();
    memcpy(ht_data_start, ht_data_image, (uintptr_t)ht_data_end - (uintptr_t)ht_data_start);
    memset(ht_bss_start, 0, (uintptr_t)ht_bss_end - (uintptr_t)ht_bss_start);
    main();
    restart();
}
