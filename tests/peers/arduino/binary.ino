// Packed structs with avr-libc's CRC, both ways. Only a command ever changes the pins.

#include <util/crc16.h>

const uint16_t START = 0x55AA;

struct __attribute__((packed)) Report {
  uint16_t start;
  uint8_t counter;
  float volts;
  int16_t speed;
  uint16_t crc;
};

struct __attribute__((packed)) Command {
  uint16_t start;
  int16_t speed;
  uint16_t crc;
};

Report report = {START};
Command command;
unsigned long lastReport = 0;

template <typename Frame>
uint16_t crcOf(const Frame &frame) {
  uint16_t crc = 0xFFFF;
  for (size_t i = 0; i < offsetof(Frame, crc); i++) {
    crc = _crc16_update(crc, ((const uint8_t *)&frame)[i]);
  }
  return crc;
}

void setup() { Serial.begin(115200); }

void loop() {
  if (Serial.available()) {
    uint8_t *window = (uint8_t *)&command;
    memmove(window, window + 1, sizeof command - 1);
    window[sizeof command - 1] = Serial.read();
    if (command.start == START && command.crc == crcOf(command)) {
      report.speed = command.speed;
      analogWrite(9, constrain(command.speed, 0, 255));
      analogWrite(10, constrain(-command.speed, 0, 255));
    }
  }
  if (millis() - lastReport >= 20) {
    lastReport = millis();
    report.counter++;
    report.volts = analogRead(A0) * 5.0 / 1023;
    report.crc = crcOf(report);
    Report sent = report;
    // Every fourth report is damaged after its CRC was taken.
    if (report.counter % 4 == 0) sent.speed = 9999;
    Serial.write((const uint8_t *)&sent, sizeof sent);
  }
}
