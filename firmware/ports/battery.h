/* From the voltage at the converter to the charge that is left, by the curve of the board's cell. */
#ifndef HT_BATTERY_H
#define HT_BATTERY_H

#include "../port.h"

#if HT_HAS_BATTERY
static inline uint8_t ht_battery_percent_of(uint32_t millivolts)
{
    static const uint8_t percents[] = {0, 10, 50, 100};
    static const uint16_t curve[] = HT_BATTERY_MILLIVOLTS;
    for (uint8_t i = 1; i < sizeof percents && millivolts > curve[0]; i++) {
        if (millivolts < curve[i]) {
            const uint32_t rise = (millivolts - curve[i - 1]) * (uint32_t)(percents[i] - percents[i - 1]);
            return (uint8_t)(percents[i - 1] + rise / (uint32_t)(curve[i] - curve[i - 1]));
        }
    }
    return millivolts > curve[0] ? 100 : 0;
}
#endif

#endif
