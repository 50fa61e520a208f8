/* The clock of the nRF52 port. */
#include "../../port.h"
#include "chip.h"

#define PRESCALE_TO_1_MHZ 4u

void ht_timer_init(void)
{
    TIMER1_BITMODE = TIMER1_BITMODE_BITMODE_32BIT;
    TIMER1_PRESCALER = PRESCALE_TO_1_MHZ;
    TIMER1_INTENSET = TIMER1_INTENSET_COMPARE1_SET;
    TIMER1_TASKS_START = 1;
}

uint32_t ht_microseconds(void)
{
    TIMER1_TASKS_CAPTURE_0 = 1;
    return TIMER1_CC_0;
}

/* The timer wraps after 71 minutes, so whole milliseconds are moved into a count of their own. */
uint32_t ht_port_milliseconds(void)
{
    static uint32_t counted_us, milliseconds;
    const uint32_t elapsed_ms = (ht_microseconds() - counted_us) / 1000u;
    counted_us += elapsed_ms * 1000u;
    milliseconds += elapsed_ms;
    return milliseconds;
}

bool ht_await(volatile uint32_t *event)
{
    const uint32_t start = ht_microseconds();
    while (!*event) {
        if (ht_microseconds() - start > PATIENCE_US) {
            return false;
        }
    }
    *event = 0;
    return true;
}

void ht_timer_handler(void)
{
    TIMER1_EVENTS_COMPARE_1 = 0;
    (void)TIMER1_EVENTS_COMPARE_1; /* the write must land before we return, or we are called again */
}
