/* Closed-loop speed control of the coolant pump. Runs every 10 ms. */
#include "pump_control.h"

#define PUMP_GAIN 12

int pump_duty(int coolant_deci_c, int target_deci_c)
{
    int duty = PUMP_IDLE_DUTY + PUMP_GAIN * (coolant_deci_c - target_deci_c) / 10;

    if (duty < PUMP_IDLE_DUTY) {
        duty = PUMP_IDLE_DUTY;
    }
    if (duty > PUMP_FULL_DUTY) {
        duty = PUMP_FULL_DUTY;
    }
    return duty;
}
