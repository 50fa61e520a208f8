/* firmware/radio/stack.h, handed to stack.py. */
#include <stddef.h>

#include "radio/stack.h"

int (*ht_test_call)(const char *name, int first, int second, const void *bytes);

#define CALL(first, second, bytes) ht_test_call(__func__ + sizeof "ht_stack", first, second, bytes)

uint8_t ht_stack_kind(void) { return 15; }
bool ht_stack_start(const ht_device_information_t *information) { return CALL(0, 0, information); }
void ht_stack_poll(void) { CALL(0, 0, NULL); }
bool ht_stack_advertise(const uint8_t beacon[HT_BEACON_BYTES], uint16_t ms) { return CALL(ms, 0, beacon); }
void ht_stack_scan(bool is_on) { CALL(is_on, 0, NULL); }
void ht_stack_dial(const ht_address_t *address, bool is_new) { CALL(is_new, 0, address); }
void ht_stack_cancel_dial(void) { CALL(0, 0, NULL); }
void ht_stack_disconnect(uint16_t handle) { CALL(handle, 0, NULL); }
bool ht_stack_set_interval(uint16_t handle, uint16_t ms) { return CALL(handle, ms, NULL); }
bool ht_stack_notify(uint16_t handle, const uint8_t *bytes, uint8_t length) { return CALL(handle, length, bytes); }
bool ht_stack_write(uint16_t handle, const uint8_t *bytes, uint8_t length) { return CALL(handle, length, bytes); }
void ht_stack_set_pairable(bool is_pairable) { CALL(is_pairable, 0, NULL); }
void ht_stack_forget_bonds(void) { CALL(0, 0, NULL); }
void ht_stack_set_battery(uint8_t percent) { CALL(percent, 0, NULL); }
void ht_stack_load_partner(ht_partner_t *partner) { CALL(sizeof *partner, 0, partner); }
void ht_stack_save_partner(const ht_partner_t *partner) { CALL(sizeof *partner, 0, partner); }
