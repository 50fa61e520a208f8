/* An inertial chip, read in bursts and converted to the model's rate, axes and counts. */
#include "../sensor.h"
#include "conversion.h"
#include "fifo.h"
#if HT_HAS_BAROMETER
#include "bmp280.h"
#endif

#define BURST_FRAMES (HT_I2C_BURST_BYTES / HT_FIFO_FRAME_BYTES)

static struct {
    uint16_t waiting;   /* in the chip */
    uint16_t unsettled; /* frames still to be dropped after a start */
    bool has_lost_place;
    uint8_t burst[BURST_FRAMES * HT_FIFO_FRAME_BYTES];
    uint8_t burst_frames, next_frame;
} input;

/* A polyphase low-pass filter. Each ring of history runs back in time from `newest`. */
static struct {
    int16_t history[HT_FRAME_WORDS][HT_FILTER_TAPS];
    uint16_t newest;
    uint16_t repeats; /* of the newest frame, count for count */
    uint32_t credit;  /* an input adds the model's rate, and an output takes the chip's */
    bool has_begun;
} filter;

#if HT_HAS_BAROMETER
static ht_bmp280_t barometer;
#endif

ht_fault_t ht_sensor_start(void)
{
    input.waiting = input.burst_frames = input.next_frame = 0;
    input.unsettled = HT_CHIP_SETTLING_FRAMES;
    input.has_lost_place = false;
    filter.has_begun = false;
    filter.credit = HT_CHIP_MILLIHERTZ - HT_RATE_MILLIHERTZ;
#if HT_HAS_BAROMETER
    const ht_fault_t fault = ht_bmp280_start(&barometer);
    if (fault != HT_FAULT_NONE) {
        return fault;
    }
#endif
    return ht_fifo_start();
}

/* Leaves *frame NULL if the chip has none. */
static ht_fault_t next_frame(const uint8_t **frame)
{
    while (input.next_frame == input.burst_frames) {
        uint16_t waiting = input.waiting;
        ht_fault_t fault = waiting == 0 ? ht_fifo_count(&waiting) : HT_FAULT_NONE;
        if (fault != HT_FAULT_NONE || waiting == 0) {
            return fault;
        }
        const uint8_t asked = (uint8_t)(waiting < BURST_FRAMES ? waiting : BURST_FRAMES);
        uint8_t frames = asked;
        fault = ht_fifo_take(input.burst, &frames);
        if (fault != HT_FAULT_NONE) {
            input.has_lost_place = true; /* it may have given up any part of a frame */
            return fault;
        }
        input.waiting = (uint16_t)(waiting - asked);
        input.burst_frames = frames;
        input.next_frame = 0;
    }
    *frame = &input.burst[input.next_frame++ * HT_FIFO_FRAME_BYTES];
    return HT_FAULT_NONE;
}

/* The first frame fills the history, so that the output starts level and not from zero. */
static void push(const uint8_t *frame)
{
    const uint16_t before = filter.newest;
    bool is_repeat = filter.has_begun;
    filter.newest = (uint16_t)((before == 0 ? HT_FILTER_TAPS : before) - 1u);
    for (uint8_t word = 0; word < HT_FRAME_WORDS; word++) {
        int16_t *const ring = filter.history[word];
        const int16_t counts = (int16_t)ht_word_at(&frame[2u * word]);
        for (uint16_t i = 0; !filter.has_begun && i < HT_FILTER_TAPS; i++) {
            ring[i] = counts;
        }
        is_repeat = is_repeat && counts == ring[before];
        ring[filter.newest] = counts;
    }
    filter.has_begun = true;
    filter.repeats = is_repeat ? (uint16_t)(filter.repeats + 1u) : 0u;
    filter.credit += HT_RATE_MILLIHERTZ;
}

/* Two taps a turn, since this is most of the processor's work. */
static int32_t dot(const HT_IN_FLASH int16_t *taps, const int16_t *counts, uint16_t length)
{
    int32_t sum = length % 2u ? (int32_t)*taps++ * *counts++ : 0;
    for (const int16_t *const end = &counts[length / 2u * 2u]; counts != end; taps += 2, counts += 2) {
        sum += (int32_t)taps[0] * counts[0];
        sum += (int32_t)taps[1] * counts[1];
    }
    return sum;
}

/*
 * The credit that is left over says how far back the output lies, and so picks the row of taps. A row
 * sums to 1 << 14, and its sizes to less than 1 << 16, so 32 bits hold the sum. The result is
 * rounded to the nearest of the model's counts, and saturates.
 */
static int32_t convert(uint8_t word, int32_t gain, int32_t low, int32_t high)
{
    const HT_IN_FLASH int16_t *const tap = ht_filter_taps[filter.credit * HT_FILTER_PHASES / HT_RATE_MILLIHERTZ];
    const int16_t *const ring = filter.history[word];
    const uint16_t unwrapped = (uint16_t)(HT_FILTER_TAPS - filter.newest);
    const int32_t sum = dot(tap, &ring[filter.newest], unwrapped) + dot(&tap[unwrapped], ring, filter.newest);
    const int64_t scaled = ((int64_t)sum * gain + ((int64_t)1 << (HT_GAIN_SHIFT - 1))) >> HT_GAIN_SHIFT;
    return (int32_t)(scaled < low ? low : scaled > high ? high : scaled);
}

ht_fault_t ht_sensor_read(ht_sample_t *sample, bool *is_new)
{
    if (input.has_lost_place) {
        return HT_FAULT_OVERRUN;
    }
    while (filter.credit < HT_CHIP_MILLIHERTZ) {
        const uint8_t *frame = NULL;
        const ht_fault_t fault = next_frame(&frame);
        if (frame == NULL) {
            return fault;
        }
        if (input.unsettled != 0) {
            input.unsettled--;
        } else {
            push(frame);
        }
    }
    /* A working chip's noise is many of its own counts, though it may be less than one of the model's. */
    if (filter.repeats > HT_CHIP_STUCK_FRAMES) {
        return HT_FAULT_SENSOR_STUCK;
    }
#if HT_HAS_BAROMETER
    uint32_t pressure = 0;
    const ht_fault_t fault = ht_bmp280_read(&barometer, &pressure);
    if (fault != HT_FAULT_NONE) {
        return fault;
    }
    sample->pressure = (int32_t)((pressure + 128u) >> 8);
#endif
    filter.credit -= HT_CHIP_MILLIHERTZ;
    ht_fill_sample(sample, convert);
    *is_new = true;
    return HT_FAULT_NONE;
}
