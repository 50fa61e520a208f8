/*
 * Drives firmware/link.c and app.c under sanitizers.
 *
 *     fuzz_link echo CAPACITY    sends back every message that it finds on standard input
 *     fuzz_link app              gives standard input to the whole application, with a restless sensor
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "app.h"
#include "port.h"
#include "sensor.h"

static uint32_t now_ms;

void ht_port_send(const uint8_t *frame, uint8_t length)
{
    if (length > HT_FRAME_BYTES) {
        abort();
    }
    fwrite(frame, 1, length, stdout);
}

bool ht_port_receive(uint8_t *value)
{
    return fread(value, 1, 1, stdin) == 1;
}

uint32_t ht_port_milliseconds(void) { return now_ms; }
void ht_port_start_watchdog(void) {}
void ht_port_feed_watchdog(void) {}
void ht_port_set_alarm(bool is_on) { (void)is_on; }
bool ht_port_button_is_down(void) { return rand() % 50 == 0; }
ht_fault_t ht_sensor_start(void) { return HT_FAULT_NONE; }

ht_fault_t ht_sensor_read(ht_sample_t *sample, bool *is_new)
{
    *sample = (ht_sample_t){(int16_t)rand(), (int16_t)rand(), (int16_t)rand()};
    *is_new = rand() % 2;
    return rand() % 200 ? HT_FAULT_NONE : HT_FAULT_BUS_ERROR;
}

static void echo(size_t capacity)
{
    uint8_t *const buffer = malloc(capacity); /* on the heap, so that one byte too many is caught */
    ht_link_t link;
    ht_message_t message;
    uint8_t byte;

    ht_link_init(&link, ht_port_send, buffer, capacity);
    while (ht_port_receive(&byte)) {
        ht_link_push(&link, byte);
        while (ht_link_next(&link, &message)) {
            ht_link_begin(&link, message.sequence);
            ht_link_put(&link, message.payload, message.length);
            ht_link_end(&link, (ht_kind_t)message.kind);
        }
    }
    free(buffer);
}

static void run_application(void)
{
    static ht_app_t app;
    now_ms = UINT32_MAX - 5000u;
    ht_app_init(&app, ht_port_send);
    while (!feof(stdin)) {
        now_ms += 20u;
        ht_app_poll(&app);
    }
}

int main(int count, char **arguments)
{
    if (count == 3 && strcmp(arguments[1], "echo") == 0) {
        echo((size_t)atoi(arguments[2]));
    } else {
        run_application();
    }
    return 0;
}
