/* What Nordic asks of every image before main(), for production chips. The numbers are those of its errata. */
#include "chip.h"

enum { NRF52832 = 6, NRF52840 = 8 };

#define APPROTECT_OPEN 0x5Au

static void copy_words(volatile uint32_t *to, const volatile uint32_t *from, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        to[i] = from[i];
    }
}

/*
 * Later revisions lock the debug port unless both the UICR and the image open it (249). An erased UICR
 * left earlier ones open, so it does here too. A UICR that was set to lock the chip still locks it.
 */
static void keep_debug_port_open(void)
{
    if (UICR_APPROTECT == UINT32_MAX) {
        ht_flash_write(&UICR_APPROTECT, APPROTECT_OPEN);
    }
    ERRATA_APPROTECT_DISABLE = UICR_APPROTECT;
}

void ht_apply_errata(void)
{
    const uint32_t chip = ERRATA_CHIP, revision = ERRATA_REVISION;

    if (chip == NRF52832) {
        ERRATA_COMP_TRIM = (ERRATA_COMP_TRIM_FICR >> 8) & 0x1Fu;   /* 12 */
        ERRATA_CLOCK_TRIM = (ERRATA_CLOCK_TRIM_FICR >> 13) & 0x7u; /* 31 */
        ERRATA_RAM_TRIM = ERRATA_RAM_TRIM_FICR & 0x4Fu;            /* 108: RAM forgets in sleep */
        if (revision >= 6) {
            ERRATA_RADIO_FIXES |= 1u << 10; /* 182 */
        }
    }
    CLOCK_EVENTS_DONE = 0; /* 36 */
    CLOCK_EVENTS_CTTO = 0;
    CLOCK_CTIV = 0;
    if (chip == NRF52840 || (chip == NRF52832 && revision >= 5)) { /* 66 */
        copy_words(&TEMP_A0, &FICR_TEMP_A0, 6);
        copy_words(&TEMP_B0, &FICR_TEMP_B0, 6);
        copy_words(&TEMP_T0, &FICR_TEMP_T0, 5);
    }
    if (POWER_RESETREAS & POWER_RESETREAS_RESETPIN_DETECTED) { /* 136 */
        POWER_RESETREAS = ~POWER_RESETREAS_RESETPIN_DETECTED;
    }
    if ((chip == NRF52832 && revision >= 7) || (chip == NRF52840 && revision >= 5)) {
        keep_debug_port_open();
    }
}
