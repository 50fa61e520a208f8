// The adapter to Adafruit's Bluefruit library, on Nordic's SoftDevice. The library keeps the bonds.
#include <InternalFileSystem.h>
#include <bluefruit.h>

#include "../stack.h"

// The library reports in a task of its own, so events wait in a queue for ht_stack_poll().
struct Event {
    enum Kind : uint8_t { BEACON, CONNECT, SECURE, DATA, DISCONNECT } kind;
    uint16_t handle;
    bool is_outgoing;
    int8_t rssi_dbm;
    ht_address_t address;
    uint8_t length;
    uint8_t bytes[HT_PACKET_BYTES];
};

static const uint8_t QUEUED_EVENTS = 48;
static const uint8_t KEPT_FOR_CONNECTIONS = 4 * HT_RADIO_CONNECTIONS;
static const uint8_t QUEUED_PACKETS = 8; // a connection event of the tip's stream
static const uint8_t EVENT_LENGTH = 6;   // of 1.25 ms
static const char PARTNER_FILE[] = "/hartrain_partner";

static QueueHandle_t events;
static BLEDis device_information;
static BLEBas battery;
// Not BLEUart, which is open to anyone, and mixes the bytes of all its connections.
static BLEService uart(BLEUART_UUID_SERVICE);
static BLECharacteristic uart_rx(BLEUART_UUID_CHR_RXD);
static BLECharacteristic uart_tx(BLEUART_UUID_CHR_TXD);

static volatile bool is_pairable;
static volatile bool dials_new_wrist;
static volatile enum { NOT_ASKED, ALLOWED, REFUSED } pairing[BLE_MAX_CONNECTION];

static void post(Event::Kind kind, Event &event)
{
    const bool may_be_lost = kind == Event::BEACON || kind == Event::DATA;
    if (!may_be_lost || uxQueueSpacesAvailable(events) > KEPT_FOR_CONNECTIONS) {
        event.kind = kind;
        xQueueSend(events, &event, portMAX_DELAY);
    }
}

static ht_address_t address_of(const ble_gap_addr_t &address)
{
    ht_address_t result = {address.addr_type != BLE_GAP_ADDR_TYPE_PUBLIC, {}};
    memcpy(result.bytes, address.addr, sizeof result.bytes);
    return result;
}

static void on_advertisement(ble_gap_evt_adv_report_t *report)
{
    Event event = {};
    event.address = address_of(report->peer_addr);
    event.rssi_dbm = report->rssi;
    if (Bluefruit.Scanner.parseReportByType(report, BLE_GAP_AD_TYPE_MANUFACTURER_SPECIFIC_DATA, event.bytes,
                                            sizeof event.bytes) == HT_BEACON_BYTES) {
        post(Event::BEACON, event);
    }
    Bluefruit.Scanner.resume();
}

// The library answers every request to pair. Should one outrun our disconnection, its bond goes again.
static void on_paired(uint16_t handle, uint8_t status)
{
    BLEConnection *connection = Bluefruit.Connection(handle);
    if (status == BLE_GAP_SEC_STATUS_SUCCESS && connection && pairing[handle] == REFUSED) {
        connection->removeBondKey();
    }
}

static void on_event(ble_evt_t *raw)
{
    const ble_gap_evt_t &gap = raw->evt.gap_evt;
    const ble_gatts_evt_write_t &write = raw->evt.gatts_evt.params.write;
    Event event = {};
    event.handle = raw->evt.common_evt.conn_handle;
    BLEConnection *connection = Bluefruit.Connection(event.handle);

    switch (raw->header.evt_id) {
    case BLE_GAP_EVT_CONNECTED:
        pairing[event.handle] = NOT_ASKED;
        event.address = address_of(gap.params.connected.peer_addr);
        event.is_outgoing = gap.params.connected.role == BLE_GAP_ROLE_CENTRAL;
        post(Event::CONNECT, event);
        if (event.is_outgoing && dials_new_wrist) {
            connection->requestPairing(); // with a stored bond, the library encrypts by itself
        }
        break;
    case BLE_GAP_EVT_SEC_PARAMS_REQUEST:
        if (is_pairable && pairing[event.handle] != REFUSED) {
            pairing[event.handle] = ALLOWED;
        } else {
            pairing[event.handle] = REFUSED;
            connection->disconnect();
        }
        break;
    case BLE_GAP_EVT_CONN_SEC_UPDATE:
        if (pairing[event.handle] == NOT_ASKED && connection->secured() && connection->bonded()) {
            post(Event::SECURE, event);
        }
        break;
    case BLE_GAP_EVT_AUTH_STATUS:
        if (pairing[event.handle] == ALLOWED && connection->secured() && gap.params.auth_status.bonded &&
            gap.params.auth_status.auth_status == BLE_GAP_SEC_STATUS_SUCCESS) {
            post(Event::SECURE, event);
        }
        break;
    case BLE_GATTS_EVT_WRITE:
        if (write.handle == uart_rx.handles().value_handle && write.len <= sizeof event.bytes &&
            pairing[event.handle] != REFUSED) {
            event.length = write.len;
            memcpy(event.bytes, write.data, write.len);
            post(Event::DATA, event);
        }
        break;
    case BLE_GAP_EVT_DISCONNECTED:
        post(Event::DISCONNECT, event);
        break;
    default:
        break;
    }
}

uint8_t ht_stack_kind(void)
{
    return 1;
}

bool ht_stack_start(const ht_device_information_t *information)
{
    events = xQueueCreate(QUEUED_EVENTS, sizeof(Event));
    Bluefruit.autoConnLed(false);
    Bluefruit.configAttrTableSize(BLE_GATTS_ATTR_TAB_SIZE_DEFAULT);
    Bluefruit.configPrphConn(BLE_GATT_ATT_MTU_DEFAULT, EVENT_LENGTH, QUEUED_PACKETS, QUEUED_PACKETS);
    Bluefruit.configCentralConn(BLE_GATT_ATT_MTU_DEFAULT, EVENT_LENGTH, 1, QUEUED_PACKETS);
    if (!events || !Bluefruit.begin(HT_RADIO_CONNECTIONS, 1)) {
        return false;
    }
    Bluefruit.setName(information->name);
    Bluefruit.setEventCallback(on_event);
    Bluefruit.Security.setPairCompleteCallback(on_paired);
    Bluefruit.Advertising.restartOnDisconnect(false);
    Bluefruit.ScanResponse.addName();
    Bluefruit.Scanner.restartOnDisconnect(false);
    Bluefruit.Scanner.filterUuid(uart.uuid);
    Bluefruit.Scanner.setRxCallback(on_advertisement);

    uart_rx.setProperties(CHR_PROPS_WRITE | CHR_PROPS_WRITE_WO_RESP);
    uart_rx.setPermission(SECMODE_NO_ACCESS, SECMODE_ENC_NO_MITM);
    uart_rx.setMaxLen(HT_PACKET_BYTES);
    uart_tx.setProperties(CHR_PROPS_NOTIFY);
    uart_tx.setPermission(SECMODE_ENC_NO_MITM, SECMODE_NO_ACCESS);
    uart_tx.setMaxLen(HT_PACKET_BYTES);
    device_information.setManufacturer("hartrain");
    device_information.setModel(information->model_number);
    device_information.setSerialNum(information->serial_number);
    // The UART comes first, so that its handles never move.
    return uart.begin() == ERROR_NONE && uart_rx.begin() == ERROR_NONE && uart_tx.begin() == ERROR_NONE &&
           battery.begin() == ERROR_NONE && device_information.begin() == ERROR_NONE;
}

void ht_stack_poll(void)
{
    Event event;
    for (uint8_t i = 0; i < QUEUED_EVENTS && xQueueReceive(events, &event, 0); i++) {
        switch (event.kind) {
        case Event::BEACON:
            ht_radio_on_beacon(&event.address, event.bytes, event.rssi_dbm);
            break;
        case Event::CONNECT:
            ht_radio_on_connect(event.handle, &event.address, event.is_outgoing);
            break;
        case Event::SECURE:
            ht_radio_on_secure(event.handle);
            break;
        case Event::DATA:
            ht_radio_on_data(event.handle, event.bytes, event.length);
            break;
        case Event::DISCONNECT:
            ht_radio_on_disconnect(event.handle);
            break;
        }
    }
}

bool ht_stack_advertise(const uint8_t beacon[HT_BEACON_BYTES], uint16_t interval_ms)
{
    Bluefruit.Advertising.stop();
    Bluefruit.Advertising.clearData();
    Bluefruit.Advertising.addFlags(BLE_GAP_ADV_FLAGS_LE_ONLY_GENERAL_DISC_MODE);
    Bluefruit.Advertising.addService(uart);
    Bluefruit.Advertising.addManufacturerData(beacon, HT_BEACON_BYTES);
    Bluefruit.Advertising.setIntervalMS(interval_ms, interval_ms);
    Bluefruit.Advertising.setFastTimeout(0);
    return Bluefruit.Advertising.start(0);
}

void ht_stack_scan(bool is_on)
{
    if (is_on) {
        Bluefruit.Scanner.setIntervalMS(2 * HT_RADIO_SCAN_WINDOW_MS, HT_RADIO_SCAN_WINDOW_MS);
        Bluefruit.Scanner.start(0);
    } else {
        Bluefruit.Scanner.stop();
    }
}

void ht_stack_dial(const ht_address_t *address, bool is_new)
{
    ble_gap_addr_t peer = {};
    peer.addr_type = address->type;
    memcpy(peer.addr, address->bytes, sizeof peer.addr);
    dials_new_wrist = is_new;
    if (is_new) {
        bond_remove_key(BLE_GAP_ROLE_CENTRAL, &peer);
    } else {
        Bluefruit.Scanner.setIntervalMS(HT_RADIO_SCAN_INTERVAL_MS, HT_RADIO_SCAN_WINDOW_MS);
    }
    Bluefruit.Central.connect(&peer);
}

void ht_stack_cancel_dial(void)
{
    sd_ble_gap_connect_cancel();
}

void ht_stack_disconnect(uint16_t handle)
{
    sd_ble_gap_disconnect(handle, BLE_HCI_REMOTE_USER_TERMINATED_CONNECTION);
}

bool ht_stack_set_interval(uint16_t handle, uint16_t interval_ms)
{
    ble_gap_conn_params_t parameters = {};
    parameters.min_conn_interval = MS100TO125(interval_ms - HT_RADIO_INTERVAL_RANGE_MS);
    parameters.max_conn_interval = MS100TO125(interval_ms);
    parameters.conn_sup_timeout = HT_RADIO_SUPERVISION_MS / 10;
    return sd_ble_gap_conn_param_update(handle, &parameters) == NRF_SUCCESS;
}

// Straight to the SoftDevice, here and below: the library would wait for room, and the sensor overrun.
bool ht_stack_notify(uint16_t handle, const uint8_t *bytes, uint8_t length)
{
    uint16_t size = length;
    const ble_gatts_hvx_params_t packet = {uart_tx.handles().value_handle, BLE_GATT_HVX_NOTIFICATION, 0, &size, bytes};
    return sd_ble_gatts_hvx(handle, &packet) != NRF_ERROR_RESOURCES; // nothing is kept for one who does not listen
}

bool ht_stack_write(uint16_t handle, const uint8_t *bytes, uint8_t length)
{
    const uint16_t attribute = uart_rx.handles().value_handle;
    const ble_gattc_write_params_t packet = {BLE_GATT_OP_WRITE_CMD, 0, attribute, 0, length, bytes};
    return sd_ble_gattc_write(handle, &packet) == NRF_SUCCESS;
}

void ht_stack_set_pairable(bool value)
{
    is_pairable = value;
}

void ht_stack_forget_bonds(void)
{
    Bluefruit.Periph.clearBonds();
    Bluefruit.Central.clearBonds();
}

void ht_stack_set_battery(uint8_t percent)
{
    battery.write(percent);
}

void ht_stack_load_partner(ht_partner_t *partner)
{
    Adafruit_LittleFS_Namespace::File file = InternalFS.open(PARTNER_FILE);
    if (file && file.size() == sizeof *partner) {
        file.read(partner, sizeof *partner);
    }
    file.close();
}

void ht_stack_save_partner(const ht_partner_t *partner)
{
    Adafruit_LittleFS_Namespace::File file = InternalFS.open(PARTNER_FILE, Adafruit_LittleFS_Namespace::FILE_O_WRITE);
    if (file && file.seek(0)) {
        file.write(reinterpret_cast<const uint8_t *>(partner), sizeof *partner);
    }
    file.close();
}
