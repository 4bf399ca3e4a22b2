/* Closed-loop speed control of the coolant pump. Runs every 10 ms. */
#include "pump_control.h"

#define PUMP_GAIN 12
#define PUMP_RAMP_STEP 20

static int last_duty;

int pump_duty(int coolant_deci_c, int target_deci_c)
{
    int duty = PUMP_IDLE_DUTY + PUMP_GAIN * (coolant_deci_c - target_deci_c) / 10;

    if (duty < PUMP_IDLE_DUTY) {
        duty = PUMP_IDLE_DUTY;
    }
    if (duty > PUMP_FULL_DUTY) {
        duty = PUMP_FULL_DUTY;
    }

    /* Soft start: the inrush current must stay below the fuse rating. */
    if (duty > last_duty + PUMP_RAMP_STEP) {
        duty = last_duty + PUMP_RAMP_STEP;
    }
    last_duty = duty;
    return duty;
}
