/* An AVR in libsimavr, whose UART, I2C bus and pins are handed to Python. */
#include <stdlib.h>
#include <string.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_twi.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { I2C_START, I2C_WRITE, I2C_READ, I2C_STOP, UART_BYTE, ALARM_PIN, BUZZER_PIN };
typedef int (*listener_t)(int event, int value);

#define SUPPLY_MILLIVOLTS 5000
#define PAINT 0xCD
#define TWSR 0xB9
#define TWI_ADDRESS_REFUSED 0x20
#define TWI_DATA_REFUSED 0x30

typedef struct {
    avr_t *avr;
    listener_t listen;
    avr_irq_t *twi, *uart, *button, *worn;
    int is_addressed;
} board_t;

static void on_twi(avr_irq_t *irq, uint32_t value, void *context)
{
    board_t *board = context;
    const avr_twi_msg_irq_t message = {.u.v = value};
    const uint8_t what = message.u.twi.msg, address = message.u.twi.addr;
    (void)irq;
    if (what & TWI_COND_STOP) {
        board->listen(I2C_STOP, 0);
    }
    if (what & TWI_COND_START) {
        board->is_addressed = board->listen(I2C_START, address);
    }
    if ((what & TWI_COND_START) && board->is_addressed) {
        avr_raise_irq(board->twi, avr_twi_irq_msg(TWI_COND_ACK, address, 1));
    }
    if ((what & TWI_COND_WRITE) && board->listen(I2C_WRITE, message.u.twi.data)) {
        avr_raise_irq(board->twi, avr_twi_irq_msg(TWI_COND_ACK, address, 1));
    }
    if (what & TWI_COND_READ) {
        avr_raise_irq(board->twi, avr_twi_irq_msg(TWI_COND_READ, address, (uint8_t)board->listen(I2C_READ, 0)));
    }
}

/* simavr 1.6 reports a refused address as refused data. The chip has a status of its own for that. */
static void on_twi_status(avr_irq_t *irq, uint32_t status, void *context)
{
    const board_t *board = context;
    (void)irq;
    if (status == TWI_DATA_REFUSED && !board->is_addressed) {
        board->avr->data[TWSR] = TWI_ADDRESS_REFUSED;
    }
}

static void on_uart(avr_irq_t *irq, uint32_t value, void *board)
{
    (void)irq;
    ((board_t *)board)->listen(UART_BYTE, (int)value);
}

static void on_alarm(avr_irq_t *irq, uint32_t value, void *board)
{
    (void)irq;
    ((board_t *)board)->listen(ALARM_PIN, (int)value);
}

static void on_buzzer(avr_irq_t *irq, uint32_t value, void *board)
{
    (void)irq;
    ((board_t *)board)->listen(BUZZER_PIN, (int)value);
}

static void never_wait(avr_t *avr, avr_cycle_count_t cycles)
{
    (void)avr;
    (void)cycles;
}

static avr_irq_t *pin(avr_t *avr, const char *name)
{
    return avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ(name[0]), name[1] - '0');
}

/* Pins are named like "B5". */
board_t *board_open(const char *image, const char *mcu, uint32_t hertz, const char *alarm, const char *button,
                    const char *buzzer, const char *worn, listener_t listen)
{
    elf_firmware_t firmware = {0};
    board_t *board = calloc(1, sizeof *board);
    avr_t *avr = avr_make_mcu_by_name(mcu);
    uint32_t uart_flags = 0;

    if (board == NULL || avr == NULL || elf_read_firmware(image, &firmware) != 0) {
        abort();
    }
    avr_init(avr);
    avr_load_firmware(avr, &firmware);
    avr->frequency = hertz;
    avr->vcc = avr->avcc = avr->aref = SUPPLY_MILLIVOLTS;
    avr->sleep = never_wait;
    memset(&avr->data[avr->ioend + 1], PAINT, avr->ramend - avr->ioend);
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &uart_flags);

    *board = (board_t){avr, listen, avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_INPUT),
                       avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT), pin(avr, button),
                       pin(avr, worn), 0};
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_OUTPUT), on_twi, board);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), on_uart, board);
    avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_TWI_GETIRQ(0), TWI_IRQ_STATUS), on_twi_status, board);
    avr_irq_register_notify(pin(avr, alarm), on_alarm, board);
    avr_irq_register_notify(pin(avr, buzzer), on_buzzer, board);
    return board;
}

/* The EEPROM outlasts both kinds, and the RAM a reset without loss of power. */
void board_reset(board_t *board, int loses_power)
{
    avr_t *avr = board->avr;
    const avr_cycle_count_t cycle = avr->cycle;
    uint32_t uart_flags = 0;
    avr_reset(avr);
    avr->cycle = cycle;
    avr_raise_irq(board->button, 0); /* simavr drops a level that has not changed */
    avr_raise_irq(board->worn, 0);
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &uart_flags);
    if (loses_power) {
        memset(&avr->data[avr->ioend + 1], PAINT, avr->ramend - avr->ioend);
    }
}

uint64_t board_cycles(const board_t *board)
{
    return board->avr->cycle;
}

void board_receive(board_t *board, uint8_t byte)
{
    avr_raise_irq(board->uart, byte);
}

/* Returns the cycles that it slept, or -1 for a crash. */
int64_t board_run(board_t *board, uint64_t until, int is_button_down, int is_worn_pin_low, double analog)
{
    avr_t *avr = board->avr;
    int64_t slept = 0;
    avr_raise_irq(board->button, !is_button_down);
    avr_raise_irq(board->worn, !is_worn_pin_low);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), (uint32_t)(analog * SUPPLY_MILLIVOLTS));
    while (avr->cycle < until) {
        const avr_cycle_count_t before = avr->cycle;
        const int state = avr_run(avr);
        if (state == cpu_Done || state == cpu_Crashed) {
            return -1;
        }
        slept += avr->cycle - before > 16 ? (int64_t)(avr->cycle - before) : 0; /* no instruction takes so long */
    }
    return slept;
}

/* The longest run of RAM that nothing has written to: what lies between the variables and the stack. */
int board_untouched_bytes(const board_t *board)
{
    int longest = 0, run = 0;
    for (unsigned address = board->avr->ioend + 1u; address <= board->avr->ramend; address++) {
        run = board->avr->data[address] == PAINT ? run + 1 : 0;
        longest = run > longest ? run : longest;
    }
    return longest;
}
