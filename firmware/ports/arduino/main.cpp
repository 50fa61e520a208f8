// Yours to edit: generating again keeps this file.
#include <Arduino.h>

#include "../../app.h"
#include "../../port.h"

static ht_app_t app;

void setup()
{
    ht_port_init();
    ht_app_init(&app, ht_port_send);
}

void loop()
{
    ht_app_poll(&app);
    ht_port_sleep(ht_app_idle_ms(&app));
}
