// Bonds and encryption, which ArduinoBLE leaves to its user.
#include "adapter.h"

static const uint8_t KEY_BYTES = 16;
static const uint8_t BONDS = 5;                 // the other wrist's, then the carers', newest first
static const uint32_t STORE_ADDRESS = 0xF8000;  // four pages of flash, below the application's two
static const uint32_t STORE_BYTES = 0x4000;
static const uint16_t KEY_DELIVERY_MS = 500;
static const uint16_t HCI_LE_ENABLE_ENCRYPTION = OGF_LE_CTL << 10 | 0x0019;

// The library's callbacks put the highest byte of an address or a key first.
struct Bond {
    bool is_used;
    uint8_t address[6];
    uint8_t identity_key[KEY_BYTES];
    uint8_t key[KEY_BYTES];
};

// The library can answer a request to pair, but not make one. So the calling wrist draws a key from
// its controller and writes it here, in the pairing window. Both controllers then encrypt with it.
static BLEService wrists("8f1c0001-5d3a-4e6b-9c27-68617274726e");
static BLECharacteristic wrist_key("8f1c0002-5d3a-4e6b-9c27-68617274726e", BLEWriteWithoutResponse, KEY_BYTES);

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

// ---- Bonds ----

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
            ht_send_attribute(handle, ATT_WRITE_COMMAND, wrist_key, new_wrist.key, KEY_BYTES)) {
            new_wrist.is_used = true;
            memcpy(new_wrist.address, address, 6);
            peer = {Peer::KEY_SENT, static_cast<uint32_t>(millis())};
        }
    } else if (peer.stage == Peer::NEW ||
               (peer.stage == Peer::KEY_SENT && millis() - peer.key_sent_ms > KEY_DELIVERY_MS)) {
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

static void on_key_written(BLEDevice device, BLECharacteristic characteristic)
{
    if (BLE.pairable() && characteristic.valueLength() == KEY_BYTES) {
        new_wrist.is_used = true;
        reverse(new_wrist.address, device._address, sizeof new_wrist.address);
        memcpy(new_wrist.key, characteristic.value(), KEY_BYTES);
    }
}

// ---- adapter.h ----

bool ht_security_start()
{
    if (store.init() != MBED_SUCCESS) {
        return false;
    }
    store.get("bonds", bonds, sizeof bonds);
    // Every copy of the library has the same identity key, by which a phone would take two wrists for one.
    if (store.get("identity", ATT.localIRK, KEY_BYTES) != MBED_SUCCESS) {
        HCI.leRand(&ATT.localIRK[0]);
        HCI.leRand(&ATT.localIRK[8]);
        store.set("identity", ATT.localIRK, KEY_BYTES, 0);
    }
    BLE.setGetLTK(get_key);
    BLE.setStoreLTK(store_key);
    BLE.setStoreIRK(store_identity_key);
    wrist_key.setEventHandler(BLEWritten, on_key_written);
    wrists.addCharacteristic(wrist_key);
    BLE.addService(wrists);
    return true;
}

void ht_security_poll()
{
    for (uint8_t index = 0; index < ATT_MAX_PEERS; index++) {
        if (ATT._peers[index].connectionHandle != NO_HANDLE && peers[index].stage != Peer::SECURE) {
            secure(index);
        }
    }
}

void ht_security_on_dial(bool is_new)
{
    dials_new_wrist = is_new;
}

void ht_security_on_connect(uint8_t index)
{
    peers[index] = {};
}

void ht_security_on_disconnect(const BLEDevice &device)
{
    uint8_t address[6];
    reverse(address, device._address, sizeof address);
    new_wrist.is_used = new_wrist.is_used && !is_bond_of(new_wrist, address);
}

// ---- stack.h ----

void ht_stack_set_pairable(bool is_pairable)
{
    BLE.setPairable(is_pairable);
}

void ht_stack_forget_bonds(void)
{
    memset(bonds, 0, sizeof bonds);
    save_bonds();
}

void ht_stack_load_partner(ht_partner_t *partner)
{
    store.get("partner", partner, sizeof *partner);
}

void ht_stack_save_partner(const ht_partner_t *partner)
{
    store.set("partner", partner, sizeof *partner, 0);
}
