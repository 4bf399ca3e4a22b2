#ifndef PUMP_CONTROL_H
#define PUMP_CONTROL_H

/* Duty cycles in tenths of a percent. */
#define PUMP_IDLE_DUTY 150
#define PUMP_FULL_DUTY 1000

int pump_duty(int coolant_deci_c, int target_deci_c);

#endif
