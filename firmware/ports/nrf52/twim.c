/* I2C by DMA. The processor sleeps during a transfer, and the peripheral is off between them. */
#include <string.h>

#include "chip.h"

#define OPEN_DRAIN (P0_PIN_CNF_0_PULL_PULLUP | P0_PIN_CNF_0_DRIVE_S0D1)
#define ENDINGS (TWIM0_INTENSET_STOPPED_SET | TWIM0_INTENSET_ERROR_SET)
#define HALF_CLOCK_US 5u
#define PATIENCE TICKS_OF_MS(40) /* 255 bytes take 23 ms at 100 kHz */

static void drive(uint32_t pin, bool is_high)
{
    pin_write(pin, is_high);
    pin_configure(pin, OPEN_DRAIN | P0_PIN_CNF_0_DIR_OUTPUT);
    ht_spin(HALF_CLOCK_US);
}

/* A chip that was cut off in the middle of a byte holds SDA low until it is clocked out. */
static void free_bus(void)
{
    for (uint8_t i = 0; i < 9 && !pin_is_high(HT_PIN_SDA); i++) {
        drive(HT_PIN_SCL, false);
        drive(HT_PIN_SCL, true);
    }
    drive(HT_PIN_SDA, false); /* a start and a stop end whatever it was doing */
    drive(HT_PIN_SDA, true);
    pin_configure(HT_PIN_SCL, OPEN_DRAIN);
    pin_configure(HT_PIN_SDA, OPEN_DRAIN);
}

void ht_twim_init(void)
{
    pin_configure(HT_PIN_SCL, OPEN_DRAIN);
    pin_configure(HT_PIN_SDA, OPEN_DRAIN);
    TWIM0_PSEL_SCL = HT_PIN_SCL;
    TWIM0_PSEL_SDA = HT_PIN_SDA;
    /* Erratum 219: at 400 kHz the clock is low for too short a time. */
    TWIM0_FREQUENCY = HT_I2C_KHZ >= 400 ? ERRATA_TWIM_FREQUENCY_K390 : TWIM0_FREQUENCY_FREQUENCY_K100;
}

/* It only ends the sleep. The events are left for the sleeper to read. */
void ht_twim_handler(void)
{
    TWIM0_INTENCLR = ENDINGS;
    (void)TWIM0_INTENCLR;
}

static bool has_stopped(void)
{
    return TWIM0_EVENTS_STOPPED;
}

static bool has_ended(void)
{
    return TWIM0_EVENTS_STOPPED || TWIM0_EVENTS_ERROR;
}

static bool is_bus_free(void)
{
    return pin_is_high(HT_PIN_SDA) && pin_is_high(HT_PIN_SCL);
}

/* Both buffers are in RAM, which is all that the DMA reaches. */
static ht_fault_t transfer(uint8_t address, const uint8_t *out, uint8_t out_length, uint8_t *in, uint8_t in_length)
{
    /* A low SDA would pass for an acknowledgement, and for bytes of zeros. */
    if (!is_bus_free()) {
        free_bus();
        return HT_FAULT_BUS_ERROR;
    }
    TWIM0_ENABLE = TWIM0_ENABLE_ENABLE_ENABLED;
    TWIM0_ADDRESS = address;
    TWIM0_TXD_PTR = (uintptr_t)out;
    TWIM0_TXD_MAXCNT = out_length;
    TWIM0_RXD_PTR = (uintptr_t)in;
    TWIM0_RXD_MAXCNT = in_length;
    TWIM0_SHORTS = in_length ? TWIM0_SHORTS_LASTTX_STARTRX_ENABLED | TWIM0_SHORTS_LASTRX_STOP_ENABLED
                             : TWIM0_SHORTS_LASTTX_STOP_ENABLED;
    TWIM0_EVENTS_STOPPED = 0;
    TWIM0_EVENTS_ERROR = 0;
    TWIM0_INTENSET = ENDINGS;
    __asm__ volatile("" ::: "memory");
    TWIM0_TASKS_STARTTX = 1;

    const bool is_whole = ht_sleep_until(has_ended, PATIENCE) && !TWIM0_EVENTS_ERROR &&
                          (in_length == 0 || TWIM0_RXD_AMOUNT == in_length);
    if (!has_stopped()) {
        TWIM0_INTENSET = TWIM0_INTENSET_STOPPED_SET;
        TWIM0_TASKS_STOP = 1;
        (void)ht_sleep_until(has_stopped, TICKS_OF_MS(1));
    }
    TWIM0_ENABLE = 0;
    if (is_whole) {
        return HT_FAULT_NONE;
    }
    const uint32_t causes = TWIM0_ERRORSRC;
    TWIM0_ERRORSRC = causes;
    free_bus();
    return causes & TWIM0_ERRORSRC_ANACK_RECEIVED ? HT_FAULT_SENSOR_MISSING : HT_FAULT_BUS_ERROR;
}

ht_fault_t ht_port_i2c_write(uint8_t address, uint8_t reg, const uint8_t *bytes, uint8_t length)
{
    uint8_t message[UINT8_MAX];
    if (length >= sizeof message) {
        return HT_FAULT_BUS_ERROR;
    }
    message[0] = reg;
    if (length != 0) {
        memcpy(&message[1], bytes, length);
    }
    return transfer(address, message, (uint8_t)(length + 1u), NULL, 0);
}

ht_fault_t ht_port_i2c_read(uint8_t address, uint8_t reg, uint8_t *bytes, uint8_t length)
{
    return transfer(address, &reg, 1, bytes, length);
}
