/* Time and sleep on the 32 kHz clock, which is the only one that never stops. */
#include "chip.h"

#define COUNTER_MASK 0xFFFFFFu
#define SHORTEST_SLEEP 3u /* the RTC may miss a nearer compare value */
#define CRYSTAL_START_US 1000000u

static uint64_t ticks;

void ht_rtc_init(void)
{
    CLOCK_LFCLKSRC = HT_HAS_32KHZ_CRYSTAL ? CLOCK_LFCLKSRC_SRC_XTAL : 0u;
    CLOCK_TASKS_LFCLKSTART = 1;
    (void)ht_spin_until(&CLOCK_EVENTS_LFCLKSTARTED, CRYSTAL_START_US); /* else the RC oscillator runs on */
    RTC1_TASKS_STOP = 0; /* erratum 20 */
    RTC1_INTENSET = RTC1_INTENSET_COMPARE0_SET;
    RTC1_TASKS_START = 1;
}

/* The counter wraps after 512 s, and no sleep is so long. Not for use in a handler. */
uint32_t ht_ticks(void)
{
    ticks += (RTC1_COUNTER - (uint32_t)ticks) & COUNTER_MASK;
    return (uint32_t)ticks;
}

uint32_t ht_port_milliseconds(void)
{
    (void)ht_ticks();
    return (uint32_t)(ticks * 1000u / TICKS_A_SECOND);
}

/* Masked interrupts still end a WFI, so one that comes just after the check is not slept on. */
bool ht_sleep_until(bool (*is_done)(void), uint32_t patience)
{
    const uint32_t deadline = ht_ticks() + patience;
    for (;;) {
        mask_interrupts();
        const bool has_succeeded = is_done();
        const uint32_t now = ht_ticks();
        if (has_succeeded || (int32_t)(deadline - now) <= 0) {
            unmask_interrupts();
            return has_succeeded;
        }
        RTC1_CC_0 = (deadline - now < SHORTEST_SLEEP ? now + SHORTEST_SLEEP : deadline) & COUNTER_MASK;
        __asm__ volatile("dsb\n\twfi" ::: "memory");
        unmask_interrupts();
    }
}

void ht_rtc_handler(void)
{
    clear_event(&RTC1_EVENTS_COMPARE_0);
}

/* A turn takes at least 3 of the 64 cycles in a microsecond. */
void ht_spin(uint32_t at_least_us)
{
    for (uint32_t turns = 22u * at_least_us; turns != 0; turns--) {
        __asm__ volatile("");
    }
}

bool ht_spin_until(const volatile uint32_t *flag, uint32_t at_least_us)
{
    for (uint32_t i = 0; i < at_least_us && !*flag; i++) {
        ht_spin(1);
    }
    return *flag != 0;
}
