/* The obstacle controller, in C99 that is also C++11. It ends after ten seconds of silence. */
#include "ports.h" /* devsgw gen c gateway.yaml controller > ports.h */

static int is_open(double metres) { return metres >= 0.03; }

/* Sensors 0, 1, 6 and 7 face forward; 6 and 5 look left, 1 and 2 right. */
static int32_t decide(const double ir[8]) {
    if (is_open(ir[0]) && is_open(ir[1]) && is_open(ir[6]) && is_open(ir[7]))
        return CONTROLLER_OutMotor_MOVE_FORWARD;
    if (is_open(ir[6])) return CONTROLLER_OutMotor_TURN_45_LEFT;
    if (is_open(ir[1])) return CONTROLLER_OutMotor_TURN_45_RIGHT;
    if (is_open(ir[5])) return CONTROLLER_OutMotor_TURN_90_LEFT;
    if (is_open(ir[2])) return CONTROLLER_OutMotor_TURN_90_RIGHT;
    return CONTROLLER_OutMotor_TURN_180;
}

int main(void) {
    static devsgw_link link;
    static devsgw_message message;
    double ir[8];
    int result = controller_open(&link, NULL, NULL);

    while (result != DEVSGW_ERROR && (result = devsgw_wait(&link, &message, 10000)) != DEVSGW_OK)
        if (result == DEVSGW_MESSAGE && controller_read_InIR(&message, ir))
            result = controller_send_OutMotor(&link, decide(ir));
        else if (result == DEVSGW_MESSAGE)
            fprintf(stderr, "no input takes %lu bytes with the id %ld: run make\n",
                    (unsigned long)message.size, (long)message.port);
    if (result == DEVSGW_ERROR) fprintf(stderr, "%s\n", link.error);
    devsgw_close(&link);
    return result == DEVSGW_ERROR;
}
