/* Yours to edit: generating again keeps this file. */
#include "../../app.h"
#include "../../port.h"

static ht_app_t app;

int main(void)
{
    ht_port_init();
    ht_app_init(&app, ht_port_send);
    for (;;) {
        ht_app_poll(&app);
        ht_port_sleep(ht_app_idle_ms(&app));
    }
}
