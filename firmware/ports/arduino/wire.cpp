// I2C through Wire, on the cores where it gives up on a dead bus.
#include "core.h"
#ifdef ARDUINO_ARCH_MBED
#include <nrf_gpio.h>
#endif

static const uint8_t ADDRESS_REFUSED = 2;

void ht_i2c_init()
{
    HT_WIRE.begin();
#ifdef __AVR__
    HT_WIRE.setWireTimeout(10000 /* us */, true /* then reset the bus */);
#else
    HT_WIRE.setClock(HT_I2C_KHZ * 1000UL);
#endif
}

#ifdef ARDUINO_ARCH_MBED
// Its end() leaves the peripheral on and holding the pins, and only one that is on is set up afresh.
static void free_bus()
{
    const uint32_t sda = digitalPinToPinName(HT_WIRE_SDA);
    NRF_TWIM_Type *const twi = NRF_TWIM1->PSEL.SDA == sda ? NRF_TWIM1 : NRF_TWIM0;
    const uint32_t enable = twi->ENABLE;
    twi->ENABLE = 0;
    ht_i2c_free(HT_WIRE_SDA, HT_WIRE_SCL);
    twi->ENABLE = enable;
}

// To an nRF52, a low SDA passes for an acknowledgement, and for bytes of zeros.
static bool is_held_low()
{
    delayMicroseconds(5);
    return !nrf_gpio_pin_read(digitalPinToPinName(HT_WIRE_SDA));
}
#else
#define free_bus() ht_i2c_free(HT_WIRE_SDA, HT_WIRE_SCL)
#define is_held_low() false
#endif

static ht_fault_t recover_from(ht_fault_t fault)
{
#if defined(__AVR__) || defined(ARDUINO_ARCH_MBED) // another core may lack end(), or the pins' names
    HT_WIRE.end();
    free_bus();
    ht_i2c_init();
#endif
    return fault;
}

static ht_fault_t end_transmission(bool with_stop)
{
    const uint8_t status = HT_WIRE.endTransmission(with_stop);
    if (status == 0) {
        return HT_FAULT_NONE;
    }
    return recover_from(status == ADDRESS_REFUSED ? HT_FAULT_SENSOR_MISSING : HT_FAULT_BUS_ERROR);
}

ht_fault_t ht_port_i2c_write(uint8_t address, uint8_t reg, const uint8_t *bytes, uint8_t length)
{
    HT_WIRE.beginTransmission(address);
    HT_WIRE.write(reg);
    for (uint8_t i = 0; i < length; i++) {
        if (HT_WIRE.write(bytes[i]) != 1) {
            return HT_FAULT_BUS_ERROR;
        }
    }
    return end_transmission(true);
}

ht_fault_t ht_port_i2c_read(uint8_t address, uint8_t reg, uint8_t *bytes, uint8_t length)
{
    HT_WIRE.beginTransmission(address);
    HT_WIRE.write(reg);
    const ht_fault_t fault = end_transmission(false);
    if (fault != HT_FAULT_NONE) {
        return fault;
    }
    if (HT_WIRE.requestFrom(address, length) != length) {
        return recover_from(HT_FAULT_BUS_ERROR);
    }
    for (uint8_t i = 0; i < length; i++) {
        bytes[i] = static_cast<uint8_t>(HT_WIRE.read());
    }
    return is_held_low() ? recover_from(HT_FAULT_BUS_ERROR) : HT_FAULT_NONE;
}
