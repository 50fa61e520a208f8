/*
 * Records in storage. Each goes into the next slot of a ring over two pages, which spreads the wear,
 * and the newest is never touched, so a write or an erase that is cut short leaves it standing.
 */
#include "internal.h"

#if HT_STORE_PAGE_BYTES

typedef struct {
    uint32_t generation;
    ht_record_t record;
    uint32_t crc; /* last, so that it is written last */
} slot_t;

#define SLOTS_A_PAGE ((uint16_t)(HT_STORE_PAGE_BYTES / sizeof(slot_t)))
#define SLOTS ((uint16_t)(2u * SLOTS_A_PAGE))
#define ATTEMPTS 4u

typedef char the_calibration_fits_a_page[sizeof(slot_t) <= HT_STORE_PAGE_BYTES ? 1 : -1];

static uint16_t newest;
static uint32_t generation;

/* CRC-32, started from the model's digest: another model's alarms and calibration mean nothing here. */
static uint32_t crc_of(const slot_t *slot)
{
    uint32_t crc = (uint32_t)HT_DIGEST | 1u;
    for (size_t i = 0; i < offsetof(slot_t, crc); i++) {
        crc ^= ((const uint8_t *)slot)[i];
        for (uint8_t bit = 0; bit < 8u; bit++) {
            crc = crc & 1u ? (crc >> 1) ^ (uint32_t)0xEDB88320UL : crc >> 1;
        }
    }
    return crc;
}

static uint16_t offset_of(uint16_t index)
{
    const unsigned page = index < SLOTS_A_PAGE ? 0u : HT_STORE_PAGE_BYTES;
    return (uint16_t)(page + index % SLOTS_A_PAGE * sizeof(slot_t));
}

static bool is_blank(const slot_t *slot)
{
    for (size_t i = 0; i < sizeof *slot; i++) {
        if (((const uint8_t *)slot)[i] != 0xFFu) {
            return false;
        }
    }
    return true;
}

static bool read_valid(uint16_t index, slot_t *slot)
{
    ht_port_store_read(offset_of(index), slot, sizeof *slot);
    return !is_blank(slot) && slot->crc == crc_of(slot);
}

void ht_journal_open(ht_record_t *record)
{
    newest = (uint16_t)(SLOTS - 1u);
    generation = 0;
    for (uint16_t index = 0; index < SLOTS; index++) {
        slot_t slot;
        if (read_valid(index, &slot) && slot.generation > generation) {
            newest = index;
            generation = slot.generation;
            if (record != NULL) {
                *record = slot.record;
            }
        }
    }
}

/* Flash that a cut write has marked cannot be written again until its page is erased. */
static bool prepare(uint16_t index, slot_t *scratch)
{
    if (!HT_STORE_IS_FLASH) {
        return true;
    }
    if (index % SLOTS_A_PAGE == 0) {
        ht_port_store_erase(index != 0);
    }
    ht_port_store_read(offset_of(index), scratch, sizeof *scratch);
    return is_blank(scratch);
}

bool ht_journal_append(const ht_record_t *record)
{
    const uint16_t stop = HT_STORE_IS_FLASH ? (uint16_t)(newest - newest % SLOTS_A_PAGE) : newest;
    uint16_t index = newest;
    uint8_t attempts = 0;

    while (attempts < ATTEMPTS && (index = (uint16_t)((index + 1u) % SLOTS)) != stop) {
        slot_t slot;
        if (prepare(index, &slot)) {
            slot.generation = ++generation;
            slot.record = *record;
            slot.crc = crc_of(&slot);
            ht_port_store_write(offset_of(index), &slot, sizeof slot);
            if (read_valid(index, &slot) && slot.generation == generation) {
                newest = index;
                return true;
            }
            attempts++;
        }
    }
    return false;
}

#else

void ht_journal_open(ht_record_t *record)
{
    (void)record;
}

bool ht_journal_append(const ht_record_t *record)
{
    (void)record;
    return true;
}

#endif
