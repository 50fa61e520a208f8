/* What the files of the nRF52 port share. */
#ifndef HT_NRF52_CHIP_H
#define HT_NRF52_CHIP_H

#include <stdbool.h>
#include <stdint.h>

#include "registers.h"

#define PATIENCE_US 10000u

void ht_reset_handler(void);
void ht_uart_handler(void);
void ht_timer_handler(void);

void ht_timer_init(void);
void ht_twi_init(void);

uint32_t ht_microseconds(void);

/* Waits for an event and clears it. False if PATIENCE_US pass first. */
bool ht_await(volatile uint32_t *event);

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
