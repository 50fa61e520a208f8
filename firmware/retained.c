/*
 * The model's state and the record, in RAM that a reset leaves alone. A checksum seals them after each
 * poll. If it fails at boot, the model starts afresh and the record comes from storage.
 */
#include <string.h>

#include "internal.h"

#if HT_HAS_NOINIT && defined(__ELF__)
#define NOINIT __attribute__((section(".noinit")))
#else
#define NOINIT
#endif

/* Sealing a larger state would take more time than stepping it. */
#define IS_SEALED (HT_HAS_NOINIT && sizeof(ht_state_t) <= 1024u)

ht_retained_t ht_retained NOINIT;
static bool is_safe;

/* Fletcher's. The sum never starts at 0, or RAM full of zeros could pass. */
static uint32_t checksum(void)
{
    unsigned sum = (uint16_t)HT_LAYOUT_DIGEST | 1u, weighted = (uint16_t)(HT_LAYOUT_DIGEST >> 16);
    size_t i = 0;
    do {
        sum += ((const uint8_t *)&ht_retained)[i];
        weighted += sum;
    } while (++i != offsetof(ht_retained_t, seal));
    return (uint32_t)(uint16_t)weighted << 16 | (uint16_t)sum;
}

static void close_seal(void)
{
    if (IS_SEALED) {
        ht_retained.seal = checksum();
    }
}

void ht_retained_init(void)
{
    const bool is_intact = IS_SEALED && ht_retained.seal == checksum();
    if (!is_intact) {
        memset(&ht_retained, 0, sizeof ht_retained);
    }
    ht_journal_open(is_intact ? NULL : &ht_retained.record);
    ht_retained.record.own.sender = ht_port_device_id();
    is_safe = true;
}

void ht_retained_commit(void)
{
    if (ht_retained.is_unsaved) {
        close_seal(); /* a reset during the write then loses nothing */
        is_safe = ht_journal_append(&ht_retained.record);
        ht_retained.is_unsaved = false;
    }
    close_seal();
}

bool ht_retained_is_safe(void)
{
    return is_safe;
}
