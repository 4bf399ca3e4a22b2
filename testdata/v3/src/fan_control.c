/* Two-point control of the radiator fan, with hysteresis. */
#define FAN_ON_DECI_C 980
#define FAN_OFF_DECI_C 930

int fan_request(int coolant_deci_c, int is_running)
{
    return coolant_deci_c > (is_running ? FAN_OFF_DECI_C : FAN_ON_DECI_C);
}
