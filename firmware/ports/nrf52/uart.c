/*
 * The serial port, which is powered only while it is in use.
 *
 * A line at rest is high, so we listen only while something holds RX up against our pull-down. A host
 * always does. Another wrist does for a burst: it raises its TX a little before, and lets go after.
 */
#include "chip.h"

#define LEAD_TICKS TICKS_OF_MS(1) /* for the crystals of both ends to start */
#define BYTE_US 90u
#define STOP_BIT_US 10u
#define BURST_TICKS TICKS_OF_MS(10)
#define HOST_TICKS TICKS_A_SECOND /* no wrist holds the line so long */

#define TX_HELD (P0_PIN_CNF_0_DIR_OUTPUT | P0_PIN_CNF_0_INPUT_DISCONNECT)
#define TX_LET_GO (TX_HELD | P0_PIN_CNF_0_DRIVE_S0D1)

/* The indices wrap with their type. */
typedef struct {
    uint8_t bytes[UINT8_MAX + 1];
    uint8_t head, tail;
} queue_t;

static volatile queue_t received, unsent;
static volatile bool is_powered, is_listening, is_sending;
static bool is_held, was_listening;
static uint32_t listening_since;

static bool is_full(const volatile queue_t *queue)
{
    return (uint8_t)(queue->head + 1u) == queue->tail;
}

static void push(volatile queue_t *queue, uint8_t byte)
{
    if (!is_full(queue)) {
        queue->bytes[queue->head] = byte;
        queue->head++;
    }
}

static bool pop(volatile queue_t *queue, uint8_t *byte)
{
    if (queue->head == queue->tail) {
        return false;
    }
    *byte = queue->bytes[queue->tail];
    queue->tail++;
    return true;
}

/* ---- Power ---- */

static void power_up(void)
{
    if (!is_powered) {
        is_powered = true;
        CLOCK_TASKS_HFCLKSTART = 1; /* the RC oscillator is too rough for a UART */
        UART0_ENABLE = UART0_ENABLE_ENABLE_ENABLED;
        UART0_TASKS_STARTTX = 1;
    }
}

static void power_down(void)
{
    is_powered = false;
    UART0_TASKS_STOPTX = 1;
    UART0_ENABLE = 0;
    CLOCK_TASKS_HFCLKSTOP = 1;
}

void ht_uart_init(void)
{
    pin_write(HT_PIN_TX, true);
    pin_configure(HT_PIN_TX, TX_LET_GO);
    UART0_PSEL_TXD = HT_PIN_TX;
    UART0_PSEL_RXD = HT_PIN_RX;
    UART0_BAUDRATE = UART0_BAUDRATE_BAUDRATE_BAUD115200;
    /* The error is the break that we hear when the other end lets go. */
    UART0_INTENSET = UART0_INTENSET_RXDRDY_SET | UART0_INTENSET_TXDRDY_SET | UART0_INTENSET_ERROR_SET;
}

void ht_uart_watch_line(void)
{
    pin_configure(HT_PIN_RX, P0_PIN_CNF_0_PULL_PULLDOWN);
    if (!is_listening && pin_is_high(HT_PIN_RX)) {
        is_listening = true;
        power_up();
        UART0_TASKS_STARTRX = 1;
    }
    if (!is_listening) {
        pin_configure(HT_PIN_RX, P0_PIN_CNF_0_PULL_PULLDOWN | P0_PIN_CNF_0_SENSE_HIGH);
    }
}

/* Even a byte of zeros ends in a stop bit. */
static bool has_line_fallen(void)
{
    for (uint32_t i = 0; i < BYTE_US / 2u; i++) {
        if (pin_is_high(HT_PIN_RX)) {
            return false;
        }
        ht_spin(2);
    }
    return true;
}

void ht_uart_rest(void)
{
    if (!is_powered) {
        return;
    }
    if (is_listening && has_line_fallen()) {
        UART0_TASKS_STOPRX = 1;
        is_listening = was_listening = false;
        ht_uart_watch_line();
    }
    if (is_listening && !was_listening) {
        was_listening = true;
        listening_since = ht_ticks();
    }
    /* A host's input may float, so it gets a steady line. */
    const bool has_host = is_listening && ht_ticks() - listening_since > HOST_TICKS;
    if (is_held && !is_sending && !has_host) {
        is_held = false;
        ht_spin(STOP_BIT_US);
        pin_configure(HT_PIN_TX, TX_LET_GO);
    }
    if (!is_held && !is_listening) {
        power_down();
    }
}

static bool is_burst_over(void)
{
    ht_uart_rest();
    return !is_listening || ht_ticks() - listening_since > BURST_TICKS;
}

void ht_uart_await_burst(void)
{
    (void)ht_sleep_until(is_burst_over, BURST_TICKS);
}

/* ---- Bytes ---- */

static void send_next(void)
{
    uint8_t byte = 0;
    is_sending = pop(&unsent, &byte);
    if (is_sending) {
        UART0_TXD = byte;
    }
}

static bool never(void)
{
    return false;
}

static bool has_room(void)
{
    return !is_full(&unsent);
}

void ht_port_send(const uint8_t *bytes, uint8_t length)
{
    if (!is_held) {
        is_held = true;
        mask_interrupts();
        power_up();
        unmask_interrupts();
        pin_configure(HT_PIN_TX, TX_HELD);
        (void)ht_sleep_until(never, LEAD_TICKS);
    }
    for (uint8_t i = 0; i < length; i++) {
        if (!has_room() && !ht_sleep_until(has_room, LEAD_TICKS)) {
            return;
        }
        push(&unsent, bytes[i]);
        if (!is_sending) {
            mask_interrupts();
            send_next();
            unmask_interrupts();
        }
    }
}

bool ht_port_receive(uint8_t *value)
{
    return pop(&received, value);
}

bool ht_uart_has_bytes(void)
{
    return received.head != received.tail;
}

void ht_uart_handler(void)
{
    clear_event(&UART0_EVENTS_ERROR);
    while (UART0_EVENTS_RXDRDY) {
        UART0_EVENTS_RXDRDY = 0; /* first, because reading RXD raises it for the next byte */
        push(&received, (uint8_t)UART0_RXD);
    }
    if (UART0_EVENTS_TXDRDY) {
        clear_event(&UART0_EVENTS_TXDRDY);
        send_next();
    }
}
