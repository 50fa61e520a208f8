// I2C on Adafruit's core, whose Wire overruns its buffer beyond 64 bytes and waits for ever on a dead bus.
// We run the transfers on Wire's own peripheral, and leave it as Wire expects, so a sketch may use both.
#include "core.h"

#if HT_I2C_BUS == 1
static NRF_TWIM_Type *const twim = NRF_TWIM1;
static const uint8_t PIN_SDA = PIN_WIRE1_SDA, PIN_SCL = PIN_WIRE1_SCL;
#else
static NRF_TWIM_Type *const twim = NRF_TWIM0;
static const uint8_t PIN_SDA = PIN_WIRE_SDA, PIN_SCL = PIN_WIRE_SCL;
#endif

static const uint32_t PATIENCE_MS = 40;       // 255 bytes take 23 ms at 100 kHz
static const uint32_t CLOCK_390_KHZ = 0x06200000; // erratum 219: at 400 the clock is low for too short a time
static const uint32_t NAP_BITS = 2 * HT_I2C_KHZ;  // a transfer this long is worth sleeping through

void ht_i2c_init()
{
    HT_WIRE.begin();
    if (HT_I2C_KHZ >= 400) {
        twim->FREQUENCY = CLOCK_390_KHZ;
    }
}

static ht_fault_t recover_from(ht_fault_t fault)
{
    HT_WIRE.end();
    ht_i2c_free(PIN_SDA, PIN_SCL);
    ht_i2c_init();
    return fault;
}

// Another task may hold us up for longer than our patience, so the event has the last word.
static bool stops(bool unless_error, uint32_t patience_ms)
{
    const uint32_t start = ht_port_milliseconds();
    while (!twim->EVENTS_STOPPED && !(unless_error && twim->EVENTS_ERROR) &&
           ht_port_milliseconds() - start <= patience_ms) {
    }
    return twim->EVENTS_STOPPED;
}

static ht_fault_t transfer(uint8_t address, const uint8_t *out, uint16_t out_length, uint8_t *in, uint8_t in_length)
{
    // A low SDA would pass for an acknowledgement, and for bytes of zeros.
    if (digitalRead(PIN_SDA) == LOW || digitalRead(PIN_SCL) == LOW) {
        return recover_from(HT_FAULT_BUS_ERROR);
    }
    twim->ADDRESS = address;
    twim->TXD.PTR = reinterpret_cast<uintptr_t>(out);
    twim->TXD.MAXCNT = out_length;
    twim->RXD.PTR = reinterpret_cast<uintptr_t>(in);
    twim->RXD.MAXCNT = in_length;
    twim->SHORTS = in_length ? TWIM_SHORTS_LASTTX_STARTRX_Msk | TWIM_SHORTS_LASTRX_STOP_Msk : TWIM_SHORTS_LASTTX_STOP_Msk;
    twim->EVENTS_STOPPED = twim->EVENTS_ERROR = 0;
    __DMB();
    twim->TASKS_STARTTX = 1;

    const uint32_t bits = 9 * (out_length + in_length);
    if (bits >= NAP_BITS) {
        delay(bits / HT_I2C_KHZ);
    }
    const bool is_whole =
        stops(true, PATIENCE_MS) && !twim->EVENTS_ERROR && (in_length == 0 || twim->RXD.AMOUNT == in_length);
    if (!twim->EVENTS_STOPPED) {
        twim->TASKS_STOP = 1;
        stops(false, 2);
    }
    __DMB();
    twim->SHORTS = 0;
    twim->EVENTS_STOPPED = twim->EVENTS_ERROR = twim->EVENTS_TXSTARTED = twim->EVENTS_RXSTARTED = 0;
    twim->EVENTS_LASTTX = twim->EVENTS_LASTRX = 0;
    const uint32_t causes = twim->ERRORSRC;
    twim->ERRORSRC = causes;
    if (is_whole) {
        return HT_FAULT_NONE;
    }
    return recover_from(causes & TWIM_ERRORSRC_ANACK_Msk ? HT_FAULT_SENSOR_MISSING : HT_FAULT_BUS_ERROR);
}

ht_fault_t ht_port_i2c_write(uint8_t address, uint8_t reg, const uint8_t *bytes, uint8_t length)
{
    uint8_t message[1 + UINT8_MAX] = {reg}; // the DMA reaches only RAM
    for (uint8_t i = 0; i < length; i++) {
        message[1 + i] = bytes[i];
    }
    return transfer(address, message, length + 1, nullptr, 0);
}

ht_fault_t ht_port_i2c_read(uint8_t address, uint8_t reg, uint8_t *bytes, uint8_t length)
{
    return transfer(address, &reg, 1, bytes, length);
}
