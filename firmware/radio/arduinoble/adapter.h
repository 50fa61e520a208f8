// The library, and what the adapter's two files ask of each other.
#ifndef HT_ARDUINOBLE_ADAPTER_H
#define HT_ARDUINOBLE_ADAPTER_H

#include <Arduino.h>
#include <FlashIAPBlockDevice.h>
#include <TDBStore.h>

// The public interface notifies every connection alike, bonded or not, and blocks while it dials or
// has no buffer, long enough for the sensor to overrun. So we reach below it, and pin its version.
#define private public
#define protected public
#include <ArduinoBLE.h>
#include <local/BLELocalCharacteristic.h>
#include <utility/ATT.h>
#include <utility/GAP.h>
#include <utility/HCI.h>
#include <utility/btct.h>
#undef private
#undef protected

#include "../stack.h"

static const uint16_t NO_HANDLE = 0xFFFF;
static const uint8_t ROLE_CENTRAL = 0;
static const uint8_t ATT_WRITE_COMMAND = 0x52;

// adapter.cpp. False if there is no room now.
bool ht_send_attribute(uint16_t handle, uint8_t opcode, BLECharacteristic &to, const uint8_t *bytes, uint8_t length);

// security.cpp. An index is into the library's table of peers.
bool ht_security_start();
void ht_security_poll();
void ht_security_on_dial(bool is_new);
void ht_security_on_connect(uint8_t index);
void ht_security_on_disconnect(const BLEDevice &device);

#endif
