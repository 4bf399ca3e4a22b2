/* Holds the rail pressure at its target. */
int duty(int pressure, int target) { return pressure < target ? 80 : 20; }
