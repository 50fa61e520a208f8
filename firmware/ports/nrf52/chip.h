/* What the files of the nRF52 port share. */
#ifndef HT_NRF52_CHIP_H
#define HT_NRF52_CHIP_H

#include <stdbool.h>
#include <stdint.h>

#include "../../port.h"
#include "registers.h"

#define TICKS_A_SECOND 32768u
#define TICKS_OF_MS(milliseconds) (((uint32_t)(milliseconds) * TICKS_A_SECOND + 999u) / 1000u)

void ht_reset_handler(void);
void ht_rtc_handler(void);
void ht_uart_handler(void);
void ht_twim_handler(void);
void ht_pin_handler(void);

void ht_apply_errata(void);
void ht_rtc_init(void);
void ht_uart_init(void);
void ht_twim_init(void);

uint32_t ht_ticks(void);

/* False if the ticks pass first. `is_done` is asked at every interrupt, with interrupts masked. */
bool ht_sleep_until(bool (*is_done)(void), uint32_t ticks);

/* For waits too short to sleep in. */
void ht_spin(uint32_t at_least_us);
bool ht_spin_until(const volatile uint32_t *flag, uint32_t at_least_us);

/* Each is called with interrupts masked: the first when a pin has changed, the second before a sleep. */
void ht_uart_watch_line(void);
void ht_uart_rest(void);
bool ht_uart_has_bytes(void);

/* Sleeps through the rest of another wrist's burst, so that it costs one poll and not one a byte. */
void ht_uart_await_burst(void);

void ht_flash_write(volatile uint32_t *word, uint32_t value);

static inline void mask_interrupts(void)
{
    __asm__ volatile("cpsid i" ::: "memory");
}

static inline void unmask_interrupts(void)
{
    __asm__ volatile("cpsie i\n\tisb" ::: "memory");
}

/* The write must land before a handler returns, or it is called again. */
static inline void clear_event(volatile uint32_t *event)
{
    *event = 0;
    (void)*event;
}

static inline void pin_configure(uint32_t pin, uint32_t configuration)
{
    (pin < 32u ? &P0_PIN_CNF_0 : &P1_PIN_CNF_0)[pin % 32u] = configuration;
}

static inline void pin_write(uint32_t pin, bool is_high)
{
    volatile uint32_t *const set = pin < 32u ? &P0_OUTSET : &P1_OUTSET;
    volatile uint32_t *const clear = pin < 32u ? &P0_OUTCLR : &P1_OUTCLR;
    *(is_high ? set : clear) = 1UL << (pin % 32u);
}

static inline bool pin_is_high(uint32_t pin)
{
    return ((pin < 32u ? P0_IN : P1_IN) >> (pin % 32u)) & 1u;
}

#endif
