/* The port for a bare nRF52: pins, sleep, watchdog and converter. */
#include "../battery.h"
#include "chip.h"

#define WATCHDOG_TICKS (4u * TICKS_A_SECOND)
#define CONVERSION_US 1000u
#define INTERNAL_FULL_SCALE_MV 3600u

static volatile bool has_button_moved;

static void make_output(uint32_t pin, bool is_high)
{
    pin_write(pin, is_high);
    pin_configure(pin, P0_PIN_CNF_0_DIR_OUTPUT | P0_PIN_CNF_0_DRIVE_H0H1);
}

/* The pins share one event, which comes again only after no pin has been at its sensed level. */
void ht_pin_handler(void)
{
    static bool was_down;
    pin_configure(HT_PIN_BUTTON, P0_PIN_CNF_0_PULL_PULLUP);
    clear_event(&GPIOTE_EVENTS_PORT);
    ht_uart_watch_line();
    if (ht_port_button_is_down() != was_down) {
        was_down = !was_down;
        has_button_moved = true;
    }
    pin_configure(HT_PIN_BUTTON,
                  P0_PIN_CNF_0_PULL_PULLUP | (was_down ? P0_PIN_CNF_0_SENSE_HIGH : P0_PIN_CNF_0_SENSE_LOW));
}

void ht_port_init(void)
{
    POWER_DCDCEN = HT_HAS_DCDC;
    NVMC_ICACHECNF = NVMC_ICACHECNF_CACHEEN_ENABLED;
    make_output(HT_PIN_ALARM, HT_ALARM_ACTIVE_LOW);
#if HT_HAS_BUZZER
    make_output(HT_PIN_BUZZER, false);
#endif
#ifdef HT_PIN_SENSOR_POWER
    make_output(HT_PIN_SENSOR_POWER, true);
#endif
#ifdef HT_PIN_BATTERY_ENABLE
    make_output(HT_PIN_BATTERY_ENABLE, false);
#endif
    ht_twim_init();
    ht_uart_init();
    ht_rtc_init();
    GPIOTE_INTENSET = GPIOTE_INTENSET_PORT_SET;
    ht_pin_handler();
    ARM_NVIC_ISER_0 = 1UL << UART0_IRQ | 1UL << TWIM0_IRQ | 1UL << GPIOTE_IRQ | 1UL << RTC1_IRQ;
}

static bool is_woken(void)
{
    ht_uart_rest();
    return has_button_moved || ht_uart_has_bytes();
}

void ht_port_sleep(uint16_t milliseconds)
{
    (void)ht_sleep_until(is_woken, TICKS_OF_MS(milliseconds));
    has_button_moved = false;
    if (ht_uart_has_bytes()) {
        ht_uart_await_burst();
    }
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

uint32_t ht_port_device_id(void)
{
    return FICR_DEVICEID_0;
}

void ht_port_set_alarm(bool is_on)
{
    pin_write(HT_PIN_ALARM, is_on != HT_ALARM_ACTIVE_LOW);
}

bool ht_port_button_is_down(void)
{
    return !pin_is_high(HT_PIN_BUTTON);
}

#if HT_HAS_BUZZER
void ht_port_set_buzzer(bool is_on)
{
    pin_write(HT_PIN_BUZZER, is_on);
}
#endif

#if HT_HAS_WORN_PIN
/* A pull-up into a closed switch would draw more than all the rest, so it is on only to read. */
bool ht_port_is_worn(void)
{
    pin_configure(HT_PIN_WORN, P0_PIN_CNF_0_PULL_PULLUP);
    ht_spin(10);
    const bool is_high = pin_is_high(HT_PIN_WORN);
    pin_configure(HT_PIN_WORN, P0_PIN_CNF_0_INPUT_DISCONNECT);
    return is_high != HT_WORN_ACTIVE_LOW;
}
#endif

static bool perform(volatile uint32_t *task, volatile uint32_t *event)
{
    *event = 0;
    *task = 1;
    return ht_spin_until(event, CONVERSION_US);
}

static bool convert(uint32_t input, uint32_t configuration, uint16_t *counts)
{
    static volatile int16_t result;

    SAADC_CH_0_PSELP = input;
    SAADC_CH_0_CONFIG = configuration | SAADC_CH_0_CONFIG_TACQ_40US;
    SAADC_RESOLUTION = SAADC_RESOLUTION_VAL_12BIT;
    SAADC_RESULT_PTR = (uintptr_t)&result;
    SAADC_RESULT_MAXCNT = 1;
    SAADC_ENABLE = SAADC_ENABLE_ENABLE_ENABLED;
    const bool is_done =
        perform(&SAADC_TASKS_START, &SAADC_EVENTS_STARTED) && perform(&SAADC_TASKS_SAMPLE, &SAADC_EVENTS_END);
    (void)perform(&SAADC_TASKS_STOP, &SAADC_EVENTS_STOPPED);
    SAADC_ENABLE = 0;

    *counts = result < 0 ? 0u : (uint16_t)result; /* its offset can take ground below zero */
    return is_done;
}

ht_fault_t ht_port_analog_read(uint16_t *counts)
{
    const uint32_t input = SAADC_CH_0_PSELP_PSELP_ANALOGINPUT0 + HT_ANALOG_INPUT;
    const uint32_t up_to_supply = SAADC_CH_0_CONFIG_GAIN_GAIN1_4 | SAADC_CH_0_CONFIG_REFSEL_VDD1_4;
    return convert(input, up_to_supply, counts) ? HT_FAULT_NONE : HT_FAULT_BUS_ERROR;
}

#if HT_HAS_BATTERY
uint8_t ht_port_battery_percent(void)
{
#ifdef HT_BATTERY_INPUT
    const uint32_t input = SAADC_CH_0_PSELP_PSELP_ANALOGINPUT0 + HT_BATTERY_INPUT;
#else
    const uint32_t input = SAADC_CH_0_PSELP_PSELP_VDD;
#endif
    uint16_t counts = 0;
    if (!convert(input, SAADC_CH_0_CONFIG_GAIN_GAIN1_6, &counts)) {
        return HT_NO_BATTERY;
    }
    return ht_battery_percent_of(counts * INTERNAL_FULL_SCALE_MV / HT_PORT_ANALOG_COUNTS);
}
#endif
