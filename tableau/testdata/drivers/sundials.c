#include "methods.h"
#include "problems.h"

#include <arkode/arkode_erkstep.h>
#include <assert.h>
#include <nvector/nvector_serial.h>
#include <string.h>

// From 7.1 on, the functions that all steppers share are deprecated under their old names.
#if SUNDIALS_VERSION_MAJOR * 100 + SUNDIALS_VERSION_MINOR >= 701
#define ARKODE(name) ARKode##name
#else
#define ARKODE(name) ERKStep##name
#endif

static int rhs(sunrealtype t, N_Vector y, N_Vector dydt, void *user)
{
    slope(t, N_VGetArrayPointer(y), N_VGetArrayPointer(dydt), user);
    return 0;
}

static void run(SUNContext context, const char *name, const char *mode, ARKodeButcherTable table)
{
    for (int forced = 0; forced < PROBLEMS; forced++) {
        problem p = {forced, 0};
        double t, y[2] = {2, 0.5}, path[2 * STEPS];
        N_Vector state = N_VMake_Serial(2, y, context);
        void *solver = ERKStepCreate(rhs, 0, state, context);
        ARKODE(SetUserData)(solver, &p);
        assert(ERKStepSetTable(solver, table) == ARK_SUCCESS);
        if (strcmp(mode, "fixed") == 0) {
            rknn_rk4_set_fixed_step(solver, STEP);
            for (int n = 0; n < STEPS; n++) {
                assert(ARKODE(Evolve)(solver, 1, state, &t, ARK_ONE_STEP) >= 0);
                // Interpolate as ARK_NORMAL would, without counting what that costs.
                long spent = p.evaluations;
                assert(ARKODE(GetDky)(solver, t, 0, state) == ARK_SUCCESS);
                p.evaluations = spent;
                path[2 * n] = y[0], path[2 * n + 1] = y[1];
            }
            report(name, &p, mode, path, 2 * STEPS);
        } else {
            ARKODE(SStolerances)(solver, TOLERANCE, TOLERANCE);
            ARKODE(SetMaxNumSteps)(solver, 100000);
            assert(ARKODE(Evolve)(solver, 1, state, &t, ARK_NORMAL) >= 0);
            report(name, &p, mode, y, 2);
        }
        ARKODE(Free)(&solver);
        N_VDestroy(state);
    }
    ARKodeButcherTable_Free(table);
}

#define PLAIN(id, ID) run(context, #id, "fixed", id##_table());
#define PAIR(id, ID) PLAIN(id, ID) run(context, #id, "adaptive", id##_table());

int main(void)
{
    SUNContext context;
    SUNContext_Create(0, &context);
    METHODS
    run(context, "rknn_ralston3", "twin", ARKodeButcherTable_LoadERK(ARKODE_BOGACKI_SHAMPINE_4_2_3));
    run(context, "rknn_dopri5", "twin", ARKodeButcherTable_LoadERK(ARKODE_DORMAND_PRINCE_7_4_5));
    return SUNContext_Free(&context);
}
