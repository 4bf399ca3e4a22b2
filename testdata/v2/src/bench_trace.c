/* Sends the controller's state on the bench CAN bus. Not for series software. */
extern void can_send(unsigned id, const void *data, unsigned length);

void bench_trace(short coolant_deci_c, short duty)
{
    short frame[2] = { coolant_deci_c, duty };
    can_send(0x7e0, frame, sizeof frame);
}
