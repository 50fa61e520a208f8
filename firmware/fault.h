/* Why the device is not watching over its wearer. The numbers travel in reports. */
#ifndef HT_FAULT_H
#define HT_FAULT_H

typedef enum {
    HT_FAULT_NONE = 0,
    HT_FAULT_SENSOR_MISSING = 1, /* nothing answers at its address, or another chip does */
    HT_FAULT_BUS_ERROR = 2,      /* a transfer failed, or gave what the chip cannot have said */
    HT_FAULT_OVERRUN = 3,        /* samples were lost */
    HT_FAULT_SENSOR_STALLED = 4, /* it answers, but has stopped sampling */
    HT_FAULT_NO_DRIVER = 5,      /* sensors/custom.c has not been filled in */
    HT_FAULT_SELF_TEST = 6,      /* the model gave wrong answers at boot */
    HT_FAULT_REPLAYING = 7,      /* the model is reading the link instead of the sensor */
    HT_FAULT_STARTING = 8,       /* the first sample has not come yet */
    HT_FAULT_SENSOR_STUCK = 9    /* it repeats a value that no resting body gives */
} ht_fault_t;

#endif
