/* With no valid temperature, cool as hard as possible and ask for less torque. */
#include "pump_control.h"

void limp_home(int *pump_duty, int *fan_on, int *torque_percent)
{
    *pump_duty = PUMP_FULL_DUTY;
    *fan_on = 1;
    *torque_percent = 40;
}
