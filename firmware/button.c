/* One button. A press answers, and a hold acts when it is let go, so a jammed button does nothing. */
#include "internal.h"

#define BOUNCE_MS 50u
#define PAUSE_MS 2000u
#define PAIR_MS 8000u
#define JAMMED_MS 15000u

static uint32_t pressed_ms, last_down_ms;
static bool is_down, is_pressed, is_hold;

/* A button that is down at boot must not answer the alarm that was stored. */
void ht_button_init(void)
{
    is_down = is_pressed = ht_port_button_is_down();
    is_hold = false;
    last_down_ms = ht_port_milliseconds();
}

ht_gesture_t ht_button_gesture(void)
{
    const uint32_t held_ms = last_down_ms - pressed_ms;
    if (!is_hold || held_ms < PAUSE_MS) {
        return HT_GESTURE_NONE;
    }
    return held_ms < PAIR_MS ? HT_GESTURE_PAUSE : HT_GESTURE_PAIR;
}

bool ht_button_has_moved(void)
{
    return is_down != ht_port_button_is_down();
}

static void let_go(ht_app_t *app)
{
    const ht_gesture_t gesture = ht_button_gesture();
    is_pressed = is_hold = false;
    if (gesture == HT_GESTURE_PAUSE) {
        ht_health_toggle_pause();
    } else if (gesture == HT_GESTURE_PAIR) {
        ht_app_pair(app);
    }
}

uint16_t ht_button_poll(ht_app_t *app)
{
    const uint32_t now_ms = ht_port_milliseconds();

    is_down = ht_port_button_is_down();
    if (is_down && !is_pressed) {
        is_pressed = true;
        is_hold = !ht_alarms_are_showing();
        pressed_ms = now_ms;
        ht_alarms_answer();
    }
    /* Whoever lies on the button after a fall has not asked for a pause. */
    if (ht_alarms_are_showing() || now_ms - pressed_ms > JAMMED_MS) {
        is_hold = false;
    }
    if (is_down) {
        last_down_ms = now_ms;
    } else if (is_pressed && now_ms - last_down_ms >= BOUNCE_MS) {
        let_go(app);
    }
    return is_hold || is_pressed != is_down ? BOUNCE_MS / 2u : HT_NEVER_MS;
}
