// The adapter to ArduinoBLE 2.0.1, on the Nano 33 BLE.
#include "adapter.h"

static const uint8_t ATT_NOTIFICATION = 0x1B, L2CAP_UPDATE_REQUEST = 0x12;

static BLEService uart("6e400001-b5a3-f393-e0a9-e50e24dcca9e");
static BLECharacteristic uart_rx("6e400002-b5a3-f393-e0a9-e50e24dcca9e",
                                 BLEWrite | BLEWriteWithoutResponse | BLEEncryption, HT_PACKET_BYTES);
static BLECharacteristic uart_tx("6e400003-b5a3-f393-e0a9-e50e24dcca9e", BLENotify, HT_PACKET_BYTES);
static BLEService battery("180f");
static BLECharacteristic battery_level("2a19", BLERead, 1); // unreadable on a board that cannot measure it
static BLEService device_information("180a");

static ht_address_t address_of(const BLEDevice &device)
{
    ht_address_t address = {device._addressType, {}};
    memcpy(address.bytes, device._address, sizeof address.bytes);
    return address;
}

static uint8_t index_of(const BLEDevice &device)
{
    uint8_t index = 0;
    while (index + 1 < ATT_MAX_PEERS && (ATT._peers[index].connectionHandle == NO_HANDLE ||
                                         memcmp(ATT._peers[index].address, device._address, 6) != 0)) {
        index++;
    }
    return index;
}

// One buffer is left for the library's own answers, which would wait for it.
static bool has_room()
{
    return HCI._pendingPkt + 1 < HCI._maxPkt;
}

bool ht_send_attribute(uint16_t handle, uint8_t opcode, BLECharacteristic &to, const uint8_t *bytes, uint8_t length)
{
    const uint16_t attribute = to.local()->valueHandle();
    uint8_t packet[3 + HT_PACKET_BYTES] = {opcode, lowByte(attribute), highByte(attribute)};
    memcpy(&packet[3], bytes, length);
    return has_room() && HCI.sendAclPkt(handle, ATT_CID, 3 + length, packet) == 0;
}

// ---- The library's events ----

static void on_discovered(BLEDevice device)
{
    uint8_t beacon[HT_BEACON_BYTES];
    const ht_address_t address = address_of(device);
    if (device.manufacturerDataLength() == sizeof beacon) {
        device.manufacturerData(beacon, sizeof beacon);
        ht_radio_on_beacon(&address, beacon, device._rssi);
    }
}

static void on_connected(BLEDevice device)
{
    const uint8_t index = index_of(device);
    const ht_address_t address = address_of(device);
    ht_security_on_connect(index);
    ht_radio_on_connect(ATT._peers[index].connectionHandle, &address, ATT._peers[index].role == ROLE_CENTRAL);
}

static void on_disconnected(BLEDevice device)
{
    ht_security_on_disconnect(device);
    HCI._pendingPkt = 0; // the controller has dropped that connection's, which the library would await for ever
    ht_radio_on_disconnect(ATT._peers[index_of(device)].connectionHandle);
}

static void on_written(BLEDevice device, BLECharacteristic characteristic)
{
    const uint16_t handle = ATT.connectionHandle(device._addressType, device._address);
    if (ATT.paired(handle)) {
        ht_radio_on_data(handle, characteristic.value(), characteristic.valueLength());
    }
}

// ---- stack.h ----

uint8_t ht_stack_kind(void)
{
    return 2;
}

bool ht_stack_start(const ht_device_information_t *information)
{
    static BLECharacteristic manufacturer("2a29", BLERead, "hartrain");
    static BLECharacteristic model_number("2a24", BLERead, information->model_number);
    static BLECharacteristic serial_number("2a25", BLERead, information->serial_number);

    if (!BLE.begin()) {
        return false;
    }
    ATT.setMaxMtu(3 + HT_PACKET_BYTES); // the library's own choice cuts frames short on small buffers
    BLE.setDeviceName(information->name);
    BLE.setLocalName(information->name);
    BLE.setAdvertisedService(uart);
    BLE.setEventHandler(BLEDiscovered, on_discovered);
    BLE.setEventHandler(BLEConnected, on_connected);
    BLE.setEventHandler(BLEDisconnected, on_disconnected);
    uart_rx.setEventHandler(BLEWritten, on_written);

    uart.addCharacteristic(uart_rx);
    uart.addCharacteristic(uart_tx);
    battery.addCharacteristic(battery_level);
    device_information.addCharacteristic(manufacturer);
    device_information.addCharacteristic(model_number);
    device_information.addCharacteristic(serial_number);
    BLE.addService(uart); // first, so that its handles never move
    if (!ht_security_start()) {
        return false;
    }
    BLE.addService(battery);
    BLE.addService(device_information);
    return true;
}

void ht_stack_poll(void)
{
    BLE.poll();
    // The library keeps a write that it refused, and answers it to whichever connection is encrypted next.
    ATT.holdBufferSize = ATT.writeBufferSize = 0;
    ht_security_poll();
}

bool ht_stack_advertise(const uint8_t beacon[HT_BEACON_BYTES], uint16_t interval_ms)
{
    static uint8_t kept[HT_BEACON_BYTES];
    memcpy(kept, beacon, sizeof kept);
    BLE.setManufacturerData(kept, sizeof kept);
    BLE.setAdvertisingInterval(interval_ms * 8 / 5);
    const bool has_started = BLE.advertise();
    GAP._advertising = false; // or it would restart from inside another command, which then hangs for 1 s
    return has_started;
}

void ht_stack_scan(bool is_on)
{
    if (is_on) {
        BLE.scan(true);
    } else {
        BLE.stopScan();
    }
}

void ht_stack_dial(const ht_address_t *address, bool is_new)
{
    ht_address_t peer = *address;
    const uint16_t scan_interval_ms = is_new ? HT_RADIO_SCAN_WINDOW_MS : HT_RADIO_SCAN_INTERVAL_MS;
    const uint16_t interval = HT_RADIO_FAST_INTERVAL_MS * 4 / 5;
    ht_security_on_dial(is_new);
    HCI.leCreateConn(scan_interval_ms * 8 / 5, HT_RADIO_SCAN_WINDOW_MS * 8 / 5, 0, peer.type, peer.bytes, 0, interval,
                     interval, 0, HT_RADIO_SUPERVISION_MS / 10, 4, 6);
}

void ht_stack_cancel_dial(void)
{
    HCI.leCancelConn();
}

void ht_stack_disconnect(uint16_t handle)
{
    HCI.disconnect(handle);
}

bool ht_stack_set_interval(uint16_t handle, uint16_t interval_ms)
{
    const uint16_t shortest = (interval_ms - HT_RADIO_INTERVAL_RANGE_MS) * 4 / 5, longest = interval_ms * 4 / 5;
    uint16_t request[] = {L2CAP_UPDATE_REQUEST | 1 << 8, 8, shortest, longest, 0, HT_RADIO_SUPERVISION_MS / 10};
    for (const auto &peer : ATT._peers) {
        if (peer.connectionHandle == handle && peer.role == ROLE_CENTRAL) {
            return HCI.leConnUpdate(handle, shortest, longest, 0, HT_RADIO_SUPERVISION_MS / 10) == 0;
        }
    }
    return has_room() && HCI.sendAclPkt(handle, SIGNALING_CID, sizeof request, request) == 0;
}

bool ht_stack_notify(uint16_t handle, const uint8_t *bytes, uint8_t length)
{
    // The library has one subscription for all, which any stranger could end. So we do not ask it.
    return ht_send_attribute(handle, ATT_NOTIFICATION, uart_tx, bytes, length);
}

bool ht_stack_write(uint16_t handle, const uint8_t *bytes, uint8_t length)
{
    return ht_send_attribute(handle, ATT_WRITE_COMMAND, uart_rx, bytes, length);
}

void ht_stack_set_battery(uint8_t percent)
{
    battery_level.writeValue(percent);
}
