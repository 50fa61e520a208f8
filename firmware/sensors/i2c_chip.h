/* What the drivers of chips with registers share. */
#ifndef HT_I2C_CHIP_H
#define HT_I2C_CHIP_H

#include <stddef.h>

#include "../port.h"

typedef struct {
    uint8_t reg, value;
} ht_setting_t;

#define HT_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* A pin picks one of a chip's two addresses, and boards differ. It is found by what it calls itself. */
typedef struct {
    uint8_t addresses[2];
    uint8_t id_register;
    uint8_t ids[2];
} ht_identity_t;

ht_fault_t ht_i2c_find(const ht_identity_t *identity, uint8_t *address);

/* Each is read back, because a wrong range or rate would go unnoticed ever after. */
ht_fault_t ht_i2c_configure(uint8_t address, const ht_setting_t *settings, size_t count);

/* Writes a register that cannot be read back, and waits for the chip to act on it. */
ht_fault_t ht_i2c_command(uint8_t address, uint8_t reg, uint8_t value, uint16_t wait_ms);

static inline uint16_t ht_word_at(const uint8_t *bytes)
{
    return (uint16_t)((unsigned)bytes[1] << 8 | bytes[0]);
}

#endif
