// The adapter to ArduinoBLE 2.0.1, on the Nano 33 BLE.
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

#include "stack.h"

static const uint8_t KEY_BYTES = 16;
static const uint8_t BONDS = 5;                 // the other wrist's, then the carers', newest first
static const uint32_t STORE_ADDRESS = 0xF8000;  // four pages of flash, below the application's two
static const uint32_t STORE_BYTES = 0x4000;
static const uint16_t KEY_DELIVERY_MS = 500;
static const uint16_t NO_HANDLE = 0xFFFF;
static const uint8_t ROLE_CENTRAL = 0;
static const uint8_t ATT_NOTIFICATION = 0x1B, ATT_WRITE_COMMAND = 0x52, L2CAP_UPDATE_REQUEST = 0x12;
static const uint16_t HCI_LE_ENABLE_ENCRYPTION = OGF_LE_CTL << 10 | 0x0019;

// The library's callbacks put the highest byte of an address or a key first.
struct Bond {
    bool is_used;
    uint8_t address[6];
    uint8_t identity_key[KEY_BYTES];
    uint8_t key[KEY_BYTES];
};

static BLEService uart("6e400001-b5a3-f393-e0a9-e50e24dcca9e");
static BLECharacteristic uart_rx("6e400002-b5a3-f393-e0a9-e50e24dcca9e",
                                 BLEWrite | BLEWriteWithoutResponse | BLEEncryption, HT_PACKET_BYTES);
static BLECharacteristic uart_tx("6e400003-b5a3-f393-e0a9-e50e24dcca9e", BLENotify, HT_PACKET_BYTES);
// The library can answer a request to pair, but not make one. So the calling wrist draws a key from
// its controller and writes it here, in the pairing window. Both controllers then encrypt with it.
static BLEService wrists("8f1c0001-5d3a-4e6b-9c27-68617274726e");
static BLECharacteristic wrist_key("8f1c0002-5d3a-4e6b-9c27-68617274726e", BLEWriteWithoutResponse, KEY_BYTES);
static BLEService battery("180f");
static BLECharacteristic battery_level("2a19", BLERead, 1); // unreadable on a board that cannot measure it
static BLEService device_information("180a");

static FlashIAPBlockDevice flash(STORE_ADDRESS, STORE_BYTES);
static mbed::TDBStore store(&flash);
static Bond bonds[BONDS];
static Bond new_wrist; // until the link is encrypted with it
static uint8_t new_identity_key[KEY_BYTES];
static bool dials_new_wrist;

static struct Peer {
    enum { NEW, KEY_SENT, ENCRYPTING, SECURE } stage;
    uint32_t key_sent_ms;
} peers[ATT_MAX_PEERS]; // beside the library's own

static void reverse(uint8_t *to, const uint8_t *from, uint8_t length)
{
    for (uint8_t i = 0; i < length; i++) {
        to[i] = from[length - 1 - i];
    }
}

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

static bool send_attribute(uint16_t handle, uint8_t opcode, BLECharacteristic &to, const uint8_t *bytes, uint8_t length)
{
    const uint16_t attribute = to.local()->valueHandle();
    uint8_t packet[3 + HT_PACKET_BYTES] = {opcode, lowByte(attribute), highByte(attribute)};
    memcpy(&packet[3], bytes, length);
    return has_room() && HCI.sendAclPkt(handle, ATT_CID, 3 + length, packet) == 0;
}

// ---- Bonds, which the library leaves to us ----

static void save_bonds()
{
    store.set("bonds", bonds, sizeof bonds, 0);
}

static bool is_bond_of(const Bond &bond, const uint8_t *address)
{
    return bond.is_used && memcmp(bond.address, address, sizeof bond.address) == 0;
}

// A phone's private address. The library's own resolver runs too early, and can miss the request for the key.
static bool resolves_to(Bond &bond, uint8_t *address)
{
    uint8_t request[16], hash[3];
    if (&bond == &bonds[0] || !bond.is_used || address[0] >> 6 != 1) {
        return false;
    }
    memcpy(request, HCI._recvBuffer, sizeof request); // the library has yet to read it, and ah() sends a command
    btct.ah(bond.identity_key, address, hash);
    memcpy(HCI._recvBuffer, request, sizeof request);
    return memcmp(hash, &address[3], sizeof hash) == 0;
}

static int get_key(uint8_t *address, uint8_t *key)
{
    const Bond *found = is_bond_of(new_wrist, address) ? &new_wrist : nullptr;
    for (Bond &bond : bonds) {
        found = !found && (is_bond_of(bond, address) || resolves_to(bond, address)) ? &bond : found;
    }
    if (found) {
        memcpy(key, found->key, KEY_BYTES);
    }
    return found != nullptr;
}

static int store_identity_key(uint8_t *, uint8_t *key)
{
    memcpy(new_identity_key, key, KEY_BYTES);
    return 1;
}

// The library calls this for whoever sends an identity, whether or not it was allowed to pair.
static int store_key(uint8_t *address, uint8_t *key)
{
    for (uint8_t index = 0; index < ATT_MAX_PEERS && BLE.pairable(); index++) {
        if (ATT._peers[index].encryption & ENCRYPTED_AES && peers[index].stage != Peer::SECURE) {
            uint8_t last = 1;
            while (last + 1 < BONDS && !is_bond_of(bonds[last], address)) {
                last++;
            }
            memmove(&bonds[2], &bonds[1], (last - 1) * sizeof(Bond));
            bonds[1].is_used = true;
            memcpy(bonds[1].address, address, 6);
            memcpy(bonds[1].identity_key, new_identity_key, KEY_BYTES);
            memcpy(bonds[1].key, key, KEY_BYTES);
            save_bonds();
            return 1;
        }
    }
    return 0;
}

// ---- Securing a connection ----

static void encrypt_as_caller(uint8_t index, uint8_t *address)
{
    Peer &peer = peers[index];
    const uint16_t handle = ATT._peers[index].connectionHandle;
    uint8_t key[KEY_BYTES];

    if (peer.stage == Peer::NEW && dials_new_wrist) {
        if (HCI.leRand(&new_wrist.key[0]) == 0 && HCI.leRand(&new_wrist.key[8]) == 0 &&
            send_attribute(handle, ATT_WRITE_COMMAND, wrist_key, new_wrist.key, KEY_BYTES)) {
            new_wrist.is_used = true;
            memcpy(new_wrist.address, address, 6);
            peer = {Peer::KEY_SENT, static_cast<uint32_t>(millis())};
        }
    } else if (peer.stage == Peer::NEW || (peer.stage == Peer::KEY_SENT && millis() - peer.key_sent_ms > KEY_DELIVERY_MS)) {
        uint8_t command[12 + KEY_BYTES] = {lowByte(handle), highByte(handle)};
        peer.stage = Peer::ENCRYPTING;
        if (get_key(address, key)) {
            reverse(&command[12], key, KEY_BYTES);
            HCI.sendCommand(HCI_LE_ENABLE_ENCRYPTION, sizeof command, command);
        }
    }
}

static void secure(uint8_t index)
{
    const uint16_t handle = ATT._peers[index].connectionHandle;
    uint8_t address[6], key[KEY_BYTES];
    reverse(address, ATT._peers[index].address, sizeof address);
    if (ATT.paired(handle) && get_key(address, key)) {
        if (is_bond_of(new_wrist, address)) {
            bonds[0] = new_wrist;
            new_wrist.is_used = false;
            save_bonds();
        }
        peers[index].stage = Peer::SECURE;
        ht_radio_on_secure(handle);
    } else if (ATT._peers[index].role == ROLE_CENTRAL) {
        encrypt_as_caller(index, address);
    }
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
    peers[index] = {};
    ht_radio_on_connect(ATT._peers[index].connectionHandle, &address, ATT._peers[index].role == ROLE_CENTRAL);
}

static void on_disconnected(BLEDevice device)
{
    uint8_t address[6];
    reverse(address, device._address, sizeof address);
    new_wrist.is_used = new_wrist.is_used && !is_bond_of(new_wrist, address);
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

static void on_key_written(BLEDevice device, BLECharacteristic characteristic)
{
    if (BLE.pairable() && characteristic.valueLength() == KEY_BYTES) {
        new_wrist.is_used = true;
        reverse(new_wrist.address, device._address, sizeof new_wrist.address);
        memcpy(new_wrist.key, characteristic.value(), KEY_BYTES);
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

    if (store.init() != MBED_SUCCESS || !BLE.begin()) {
        return false;
    }
    store.get("bonds", bonds, sizeof bonds);
    ATT.setMaxMtu(3 + HT_PACKET_BYTES); // the library's own choice cuts frames short on small buffers
    BLE.setDeviceName(information->name);
    BLE.setLocalName(information->name);
    BLE.setAdvertisedService(uart);
    BLE.setGetLTK(get_key);
    BLE.setStoreLTK(store_key);
    BLE.setStoreIRK(store_identity_key);
    BLE.setEventHandler(BLEDiscovered, on_discovered);
    BLE.setEventHandler(BLEConnected, on_connected);
    BLE.setEventHandler(BLEDisconnected, on_disconnected);
    uart_rx.setEventHandler(BLEWritten, on_written);
    wrist_key.setEventHandler(BLEWritten, on_key_written);

    uart.addCharacteristic(uart_rx);
    uart.addCharacteristic(uart_tx);
    wrists.addCharacteristic(wrist_key);
    battery.addCharacteristic(battery_level);
    device_information.addCharacteristic(manufacturer);
    device_information.addCharacteristic(model_number);
    device_information.addCharacteristic(serial_number);
    BLE.addService(uart); // first, so that its handles never move
    BLE.addService(wrists);
    BLE.addService(battery);
    BLE.addService(device_information);
    // Every copy of the library has the same identity key, by which a phone would take two wrists for one.
    if (store.get("identity", ATT.localIRK, KEY_BYTES) != MBED_SUCCESS) {
        HCI.leRand(&ATT.localIRK[0]);
        HCI.leRand(&ATT.localIRK[8]);
        store.set("identity", ATT.localIRK, KEY_BYTES, 0);
    }
    return true;
}

void ht_stack_poll(void)
{
    BLE.poll();
    // The library keeps a write that it refused, and answers it to whichever connection is encrypted next.
    ATT.holdBufferSize = ATT.writeBufferSize = 0;
    for (uint8_t index = 0; index < ATT_MAX_PEERS; index++) {
        if (ATT._peers[index].connectionHandle != NO_HANDLE && peers[index].stage != Peer::SECURE) {
            secure(index);
        }
    }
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
    dials_new_wrist = is_new;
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
    return send_attribute(handle, ATT_NOTIFICATION, uart_tx, bytes, length);
}

bool ht_stack_write(uint16_t handle, const uint8_t *bytes, uint8_t length)
{
    return send_attribute(handle, ATT_WRITE_COMMAND, uart_rx, bytes, length);
}

void ht_stack_set_pairable(bool is_pairable)
{
    BLE.setPairable(is_pairable);
}

void ht_stack_forget_bonds(void)
{
    memset(bonds, 0, sizeof bonds);
    save_bonds();
}

void ht_stack_set_battery(uint8_t percent)
{
    battery_level.writeValue(percent);
}

void ht_stack_load_partner(ht_partner_t *partner)
{
    store.get("partner", partner, sizeof *partner);
}

void ht_stack_save_partner(const ht_partner_t *partner)
{
    store.set("partner", partner, sizeof *partner, 0);
}
