// An Arduino Uno under simavr, with its UART on a pseudo-terminal and 2.5 V on A0.
//
//   uno SKETCH.elf     prints `port PATH`, then `pins A B` whenever the PWM on pins 9 and 10 changes

#include <fcntl.h>
#include <pty.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include <simavr/avr_adc.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>

enum { HERTZ = 16000000, MILLIVOLTS = 5000 };
enum { PORTB = 0x25, TCCR1A = 0x80, OCR1AL = 0x88, OCR1BL = 0x8A };

static int line;
static bool uart_has_room;

static void on_byte(avr_irq_t *irq, uint32_t value, void *unused) {
    uint8_t byte = value;
    // As on a wire, what nobody reads is lost.
    (void)!write(line, &byte, 1);
}

static void on_room(avr_irq_t *irq, uint32_t value, void *unused) { uart_has_room = true; }

static void on_full(avr_irq_t *irq, uint32_t value, void *unused) { uart_has_room = !value; }

static avr_irq_t *uart(avr_t *avr, int which) {
    return avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), which);
}

// For 0 and 255, analogWrite takes the pin from the timer and sets it low or high.
static int pwm(const avr_t *avr, int timer_bit, int compare_register, int port_bit) {
    if (avr->data[TCCR1A] >> timer_bit & 1) return avr->data[compare_register];
    return avr->data[PORTB] >> port_bit & 1 ? 255 : 0;
}

static void print_changed_pins(const avr_t *avr) {
    static int last_9 = -1, last_10 = -1;
    int pin_9 = pwm(avr, 7, OCR1AL, 1), pin_10 = pwm(avr, 5, OCR1BL, 2);
    if (pin_9 != last_9 || pin_10 != last_10) printf("pins %d %d\n", pin_9, pin_10);
    last_9 = pin_9;
    last_10 = pin_10;
}

static int open_line(void) {
    struct termios raw = {0};
    cfmakeraw(&raw);
    cfsetspeed(&raw, B115200);
    int port;
    if (openpty(&line, &port, NULL, &raw, NULL) || fcntl(line, F_SETFL, O_NONBLOCK)) return -1;
    printf("port %s\n", ttyname(port));
    return close(port);
}

int main(int argc, char **argv) {
    setlinebuf(stdout);
    static elf_firmware_t sketch;
    if (argc != 2 || elf_read_firmware(argv[1], &sketch)) {
        fputs("usage: uno SKETCH.elf\n", stderr);
        return 2;
    }
    sketch.frequency = HERTZ;
    sketch.vcc = sketch.avcc = sketch.aref = MILLIVOLTS;
    avr_t *avr = avr_make_mcu_by_name("atmega328p");
    avr_init(avr);
    avr_load_firmware(avr, &sketch);

    uint32_t neither_echo_nor_sleep = 0;
    avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &neither_echo_nor_sleep);
    avr_irq_register_notify(uart(avr, UART_IRQ_OUTPUT), on_byte, NULL);
    avr_irq_register_notify(uart(avr, UART_IRQ_OUT_XON), on_room, NULL);
    avr_irq_register_notify(uart(avr, UART_IRQ_OUT_XOFF), on_full, NULL);
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_ADC0), MILLIVOLTS / 2);
    if (open_line()) {
        perror("cannot open a pseudo-terminal");
        return 1;
    }

    for (;;) {
        for (avr_cycle_count_t end = avr->cycle + HERTZ / 1000; avr->cycle < end;) {
            int state = avr_run(avr);
            if (state == cpu_Done || state == cpu_Crashed) {
                fputs("the sketch has stopped\n", stderr);
                return 1;
            }
        }
        uint8_t byte;
        while (uart_has_room && read(line, &byte, 1) == 1) {
            avr_raise_irq(uart(avr, UART_IRQ_INPUT), byte);
        }
        print_changed_pins(avr);
        // The board's clock never runs ahead, so a slow machine does not look like silence to it.
        usleep(1000);
    }
}
