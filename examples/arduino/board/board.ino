// The other side of gateway.yaml. It needs no library.
//   It prints  volts:2.50,pwm:120 80   ten times a second: pin A0, and what it drives now.
//   It reads   m 120 80                the PWM for pins 9 and 10, from 0 to 255.

const int LEFT_PIN = 9;
const int RIGHT_PIN = 10;
const unsigned long REPORT_MS = 100;
const unsigned long SILENCE_MS = 500;

int left = 0;
int right = 0;
unsigned long lastCommand = 0;
unsigned long lastReport = 0;

void drive(int newLeft, int newRight) {
  left = newLeft;
  right = newRight;
  analogWrite(LEFT_PIN, left);
  analogWrite(RIGHT_PIN, right);
}

void readCommand() {
  if (Serial.read() != 'm') return;
  long newLeft = Serial.parseInt();
  long newRight = Serial.parseInt();
  // Without its line end a command may be cut short: `m 120 8` for `m 120 80`.
  if (Serial.read() != '\n') return;
  drive(constrain(newLeft, 0, 255), constrain(newRight, 0, 255));
  lastCommand = millis();
}

void report() {
  Serial.print("volts:");
  Serial.print(analogRead(A0) * 5.0 / 1023);
  Serial.print(",pwm:");
  Serial.print(left);
  Serial.print(' ');
  Serial.println(right);
  lastReport = millis();
}

void setup() {
  Serial.begin(115200);
  Serial.setTimeout(50);  // parseInt would wait a whole second for the rest of a line
  drive(0, 0);
}

void loop() {
  readCommand();
  // No failsafe gets through a pulled cable, so the board stops by itself.
  if (millis() - lastCommand > SILENCE_MS) drive(0, 0);
  if (millis() - lastReport >= REPORT_MS) report();
}
