/* For Eva: a board whose model, sensor, link, clock, pins and storage give anything at all. */
#include "internal.h"
#include "sensor.h"

static volatile uint32_t any;
static volatile uint8_t payload[HT_MESSAGE_BYTES];
void Frama_C_show_each_poll(void);

uint32_t ht_port_milliseconds(void) { return any; }
uint32_t ht_port_device_id(void) { return any; }
uint8_t ht_port_battery_percent(void) { return (uint8_t)any; }
bool ht_port_button_is_down(void) { return any; }
bool ht_port_is_worn(void) { return any; }
bool ht_port_receive(uint8_t *value) { return (*value = (uint8_t)any) != 0; }
void ht_port_send(const uint8_t *bytes, uint8_t length) {}
void ht_port_set_alarm(bool is_on) {}
void ht_port_set_buzzer(bool is_on) {}
void ht_port_start_watchdog(void) {}
void ht_port_feed_watchdog(void) {}
void ht_port_store_erase(uint8_t page) {}

void ht_port_store_write(uint16_t offset, const void *bytes, uint16_t length)
{
    /*@ assert offset + length <= 2 * HT_STORE_PAGE_BYTES && \valid_read((char *)bytes + (0 .. length - 1)); */
}

void ht_port_store_read(uint16_t offset, void *bytes, uint16_t length)
{
    /*@ assert offset + length <= 2 * HT_STORE_PAGE_BYTES; */
    /*@ loop unroll 64; */
    for (uint16_t i = 0; i < length; i++) {
        ((uint8_t *)bytes)[i] = (uint8_t)any;
    }
}

ht_fault_t ht_sensor_start(void) { return (ht_fault_t)(any % 10); }

ht_fault_t ht_sensor_read(ht_sample_t *sample, bool *is_new)
{
    *sample = (ht_sample_t){(int16_t)any, (int16_t)any, (int16_t)any};
    *is_new = any;
    return (ht_fault_t)(any % 10);
}

bool ht_model_self_test(ht_state_t *state) { return any; }
void ht_model_init(ht_state_t *state) {}
void ht_model_calibrate(ht_state_t *state, const ht_calibration_t *calibration) {}

void ht_model_step(ht_state_t *state, const ht_input_t *in, ht_output_t *out)
{
    *out = (ht_output_t){.activity = (uint8_t)any, .status = (uint8_t)any, .alarm = (uint8_t)any};
}

void ht_link_init(ht_link_t *link, ht_send_t send, uint8_t *buffer, size_t capacity) {}
void ht_link_begin(ht_link_t *link, uint8_t sequence) {}
void ht_link_end(ht_link_t *link, ht_kind_t kind) {}
void ht_link_push(ht_link_t *link, uint8_t byte) {}

void ht_link_put(ht_link_t *link, const void *bytes, size_t length)
{
    /*@ assert length == 0 || \valid_read((char *)bytes + (0 .. length - 1)); */
}

bool ht_link_next(ht_link_t *link, ht_message_t *message)
{
    *message = (ht_message_t){(uint8_t)any, (uint8_t)any, any % (sizeof payload + 1u), (const uint8_t *)payload};
    return any;
}

void main(void)
{
    static ht_app_t app;
    ht_app_init(&app, ht_port_send);
    for (;;) {
        ht_app_poll(&app);
        Frama_C_show_each_poll();
    }
}
