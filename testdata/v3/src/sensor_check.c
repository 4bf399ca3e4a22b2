/* Plausibility of the coolant sensor's raw value. */
enum sensor_state { SENSOR_OK, SENSOR_SHORT, SENSOR_OPEN };

enum sensor_state sensor_check(unsigned adc_counts)
{
    if (adc_counts < 20) {
        return SENSOR_SHORT;
    }
    return adc_counts > 4070 ? SENSOR_OPEN : SENSOR_OK;
}
