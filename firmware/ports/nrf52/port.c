/* The port for a bare nRF52: UART, pins, converter and watchdog, over timer.c and twi.c. */
#include "../../port.h"

#include "../../config.h"
#include "chip.h"

#define WATCHDOG_TICKS (4u * 32768u)

/* Bytes wait here while the model steps. The indices wrap with their type. */
static volatile uint8_t received[UINT8_MAX + 1];
static volatile uint8_t received_head, received_tail;

void ht_port_init(void)
{
    /* The RC oscillator is too rough for a UART. The chip switches over once the crystal runs. */
    CLOCK_TASKS_HFCLKSTART = 1;

    ht_port_set_alarm(false);
    pin_configure(HT_PIN_ALARM, P0_PIN_CNF_0_DIR_OUTPUT);
    pin_configure(HT_PIN_BUTTON, P0_PIN_CNF_0_PULL_PULLUP);

    ht_timer_init();

    pin_write(HT_PIN_TX, true);
    pin_configure(HT_PIN_TX, P0_PIN_CNF_0_DIR_OUTPUT);
    pin_configure(HT_PIN_RX, P0_PIN_CNF_0_PULL_PULLUP);
    UART0_PSEL_TXD = HT_PIN_TX;
    UART0_PSEL_RXD = HT_PIN_RX;
    UART0_BAUDRATE = UART0_BAUDRATE_BAUDRATE_BAUD115200;
    UART0_ENABLE = UART0_ENABLE_ENABLE_ENABLED;
    UART0_INTENSET = UART0_INTENSET_RXDRDY_SET;
    UART0_TASKS_STARTRX = 1;
    UART0_TASKS_STARTTX = 1;

    ht_twi_init();
    ARM_NVIC_ISER_0 = 1UL << UART0_IRQ | 1UL << TIMER1_IRQ;
}

/* Masked interrupts still end a WFI, so a byte that comes just after the check is not slept on. */
void ht_port_sleep(uint16_t milliseconds)
{
    __asm__ volatile("cpsid i" ::: "memory");
    if (milliseconds != 0 && received_head == received_tail) {
        TIMER1_CC_1 = ht_microseconds() + milliseconds * 1000UL;
        __asm__ volatile("dsb\n\twfi" ::: "memory");
    }
    __asm__ volatile("cpsie i" ::: "memory");
}

void ht_port_start_watchdog(void)
{
    WDT_CRV = WATCHDOG_TICKS;
    WDT_CONFIG = WDT_CONFIG_SLEEP_RUN;
    WDT_RREN = WDT_RREN_RR0_ENABLED;
    WDT_TASKS_START = 1;
}

void ht_port_feed_watchdog(void)
{
    WDT_RR_0 = WDT_RR_0_RR_RELOAD;
}

void ht_port_send(const uint8_t *bytes, uint8_t length)
{
    for (uint8_t i = 0; i < length; i++) {
        UART0_EVENTS_TXDRDY = 0;
        UART0_TXD = bytes[i];
        (void)ht_await(&UART0_EVENTS_TXDRDY);
    }
}

void ht_uart_handler(void)
{
    while (UART0_EVENTS_RXDRDY) {
        UART0_EVENTS_RXDRDY = 0; /* first, because reading RXD raises it for the next byte */
        received[received_head] = (uint8_t)UART0_RXD;
        if ((uint8_t)(received_head + 1u) != received_tail) {
            received_head++;
        }
    }
}

bool ht_port_receive(uint8_t *value)
{
    if (received_head == received_tail) {
        return false;
    }
    *value = received[received_tail];
    received_tail++;
    return true;
}

void ht_port_set_alarm(bool is_on)
{
    pin_write(HT_PIN_ALARM, is_on != HT_ALARM_ACTIVE_LOW);
}

bool ht_port_button_is_down(void)
{
    return !pin_is_high(HT_PIN_BUTTON);
}

ht_fault_t ht_port_analog_read(uint16_t *counts)
{
    static volatile int16_t result;

    SAADC_CH_0_PSELP = SAADC_CH_0_PSELP_PSELP_ANALOGINPUT0 + HT_ANALOG_INPUT;
    SAADC_CH_0_CONFIG =
        SAADC_CH_0_CONFIG_GAIN_GAIN1_4 | SAADC_CH_0_CONFIG_REFSEL_VDD1_4 | SAADC_CH_0_CONFIG_TACQ_40US;
    SAADC_RESOLUTION = SAADC_RESOLUTION_VAL_12BIT;
    SAADC_RESULT_PTR = (uintptr_t)&result;
    SAADC_RESULT_MAXCNT = 1;
    SAADC_ENABLE = SAADC_ENABLE_ENABLE_ENABLED;
    SAADC_EVENTS_END = 0;

    SAADC_TASKS_START = 1;
    bool is_done = ht_await(&SAADC_EVENTS_STARTED);
    if (is_done) {
        SAADC_TASKS_SAMPLE = 1;
        is_done = ht_await(&SAADC_EVENTS_END);
    }
    SAADC_TASKS_STOP = 1;
    (void)ht_await(&SAADC_EVENTS_STOPPED);
    SAADC_ENABLE = 0;

    *counts = result < 0 ? 0u : (uint16_t)result; /* its offset can take ground below zero */
    return is_done ? HT_FAULT_NONE : HT_FAULT_BUS_ERROR;
}
