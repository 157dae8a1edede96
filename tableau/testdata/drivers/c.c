#include "methods.h"
#include "problems.h"

#define PLAIN(id, ID)                                                \
    for (int forced = 0; forced < PROBLEMS; forced++) {              \
        problem p = {forced, 0};                                     \
        double y[2] = {2, 0.5}, work[ID##_WORK(2)], path[2 * STEPS]; \
        for (int n = 0; n < STEPS; n++) {                            \
            id##_step(slope, &p, 2, n * STEP, y, STEP, work);        \
            path[2 * n] = y[0], path[2 * n + 1] = y[1];              \
        }                                                            \
        report(#id, &p, "fixed", path, 2 * STEPS);                   \
    }
#define PAIR PLAIN

// The second run follows a reset, and the third a step of another size. Neither may see the run before.
#define MEMORY(id, ID)                                                   \
    for (int forced = 0; forced < PROBLEMS; forced++) {                  \
        const char *modes[] = {"fixed", "reset", "changed"};             \
        double work[ID##_WORK(2)], path[2 * STEPS];                      \
        id##_state state;                                                \
        id##_init(&state, 2, work);                                      \
        for (int run = 0; run < 3; run++) {                              \
            problem p = {forced, 0};                                     \
            double y[2] = {2, 0.5};                                      \
            for (int n = 0; n < STEPS; n++) {                            \
                id##_step(&state, slope, &p, n * STEP, y, STEP);         \
                path[2 * n] = y[0], path[2 * n + 1] = y[1];              \
            }                                                            \
            report(#id, &p, modes[run], path, 2 * STEPS);                \
            if (run == 0)                                                \
                id##_reset(&state);                                      \
            else                                                         \
                id##_step(&state, slope, &p, STEPS * STEP, y, STEP / 2); \
        }                                                                \
    }

int main(void)
{
    METHODS
    return 0;
}
