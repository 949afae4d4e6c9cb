/* With mode = inline, ParaView and the scripts run in the solver's process. This undoes what they
 * change there: signal handlers and mask, floating-point mode, locale and working directory. */
#ifndef BL_ADAPTOR_SHIELD_H
#define BL_ADAPTOR_SHIELD_H

#include <fenv.h>
#include <signal.h>
#include <stdbool.h>

typedef struct {
    struct sigaction actions[NSIG];
    sigset_t mask;
    fenv_t floating_point;
    char *locale;
    int directory;
} bl_shield;

/* Saves the state, and sets the default floating-point mode, which Python and VTK expect. ParaView
 * installs handlers as it starts, so `starting` holds back the signals that stop a run. */
void bl_shield_raise(bl_shield *shield, bool starting);
void bl_shield_lower(bl_shield *shield);

#endif
