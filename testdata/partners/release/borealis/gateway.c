/* Reports the pressure on the body bus. */
int frame_id(void) { return 0x3a1; }
