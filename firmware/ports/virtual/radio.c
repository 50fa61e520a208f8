/* A radio with no stack: the computer opens its slots and moves their bytes. */
#include "../../transport.h"
#include "world.h"

static bool seems_closed[WORLD_SLOTS];

static uint16_t radio_poll(const ht_needs_t *needs)
{
    uint16_t idle_ms = UINT16_MAX;
    world->is_pairing = needs->is_pairing;
    world->is_busy = needs->is_busy;
    world->forgettings += needs->must_forget;
    for (uint8_t slot = 0; slot < WORLD_SLOTS; slot++) {
        seems_closed[slot] = world->radio[slot].has_closed;
        world->radio[slot].has_closed = false;
        idle_ms = seems_closed[slot] ? 0u : idle_ms;
    }
    return idle_ms;
}

static ht_access_t radio_access(uint8_t slot)
{
    return seems_closed[slot] ? HT_CLOSED : (ht_access_t)world->radio[slot].access;
}

static uint8_t radio_send(uint8_t slot, const uint8_t *bytes, uint8_t length)
{
    world_port_t *const port = &world->radio[slot];
    const uint32_t held = port->out.written - port->out.read;
    const uint32_t room = port->room > held ? port->room - held : 0u;
    const uint8_t taken = length < room ? length : (uint8_t)room;
    world_put(&port->out, bytes, taken);
    return taken;
}

static bool radio_receive(uint8_t slot, uint8_t *value)
{
    return world_take(&world->radio[slot].in, value);
}

const ht_transport_t ht_radio = {radio_poll, radio_access, radio_send, radio_receive};
