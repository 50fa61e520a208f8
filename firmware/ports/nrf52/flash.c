/* The two pages of storage, at the end of the board's flash. */
#include <string.h>

#include "chip.h"

#define PATIENCE_US 100000u /* the processor halts while the flash is busy, so this is never spent */

extern uint32_t ht_store_start[]; /* from the linker script */

static void set_mode(uint32_t mode)
{
    (void)ht_spin_until(&NVMC_READY, PATIENCE_US);
    NVMC_CONFIG = mode;
    __asm__ volatile("dsb\n\tisb" ::: "memory");
}

void ht_flash_write(volatile uint32_t *word, uint32_t value)
{
    set_mode(NVMC_CONFIG_WEN_WEN);
    *word = value;
    set_mode(0);
}

void ht_port_store_read(uint16_t offset, void *bytes, uint16_t length)
{
    memcpy(bytes, &ht_store_start[offset / 4u], length);
}

void ht_port_store_write(uint16_t offset, const void *bytes, uint16_t length)
{
    for (uint16_t done = 0; done < length; done += 4u) {
        uint32_t word;
        memcpy(&word, (const uint8_t *)bytes + done, sizeof word);
        ht_flash_write(&ht_store_start[(offset + done) / 4u], word);
    }
}

void ht_port_store_erase(uint8_t page)
{
    set_mode(NVMC_CONFIG_WEN_EEN);
    NVMC_ERASEPAGE = (uintptr_t)&ht_store_start[page * HT_STORE_PAGE_BYTES / 4u];
    set_mode(0);
}
