/* A pump that spins fast and draws little current is running dry. */
#define DRY_RUN_RPM 4000
#define DRY_RUN_MILLIAMPS 900

int dry_run_detected(int rpm, int milliamps)
{
    return rpm > DRY_RUN_RPM && milliamps < DRY_RUN_MILLIAMPS;
}
