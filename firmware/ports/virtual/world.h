/* All that is outside a virtual board's processor, and so outlasts a reset. codegen/virtual/ mirrors it. */
#ifndef HT_WORLD_H
#define HT_WORLD_H

#include <stdbool.h>
#include <stdint.h>

#define WORLD_PIPE_BYTES 65536u
#define WORLD_STORE_BYTES 8192u
#define WORLD_SLOTS 3u

typedef struct {
    uint32_t written, read;
    uint8_t bytes[WORLD_PIPE_BYTES];
} world_pipe_t;

typedef struct {
    world_pipe_t in, out;
    uint32_t room; /* how many unread bytes the radio holds */
    uint8_t access;
    bool has_closed; /* since the last poll */
} world_port_t;

typedef struct {
    uint64_t now_ms;
    const void *rows; /* of ht_sample_t, played in a loop */
    uint32_t row_count;
    uint32_t boot_ms;        /* what the board's clock reads at boot */
    uint32_t device_id;
    uint32_t bus_errors;     /* transfers that are still to fail */
    uint32_t bytes_to_halt;  /* if not 0, the processor halts at that byte of a write or an erase */
    uint32_t polls, sensor_starts, flashes, forgettings;
    uint32_t wear[WORLD_STORE_BYTES]; /* erases of each byte of flash, or writes of each of EEPROM */
    uint8_t store[WORLD_STORE_BYTES];
    uint8_t battery_percent;
    bool is_unplugged, is_store_broken, is_button_down, is_worn;
    bool is_alarm_on, is_buzzing, is_pairing, is_busy;
    world_port_t uart, radio[WORLD_SLOTS];
} world_t;

extern world_t *world;

static inline void world_put(world_pipe_t *pipe, const uint8_t *bytes, uint8_t length)
{
    for (uint8_t i = 0; i < length; i++) {
        pipe->bytes[pipe->written++ % WORLD_PIPE_BYTES] = bytes[i];
    }
}

static inline bool world_take(world_pipe_t *pipe, uint8_t *value)
{
    if (pipe->read == pipe->written) {
        return false;
    }
    *value = pipe->bytes[pipe->read++ % WORLD_PIPE_BYTES];
    return true;
}

#endif
