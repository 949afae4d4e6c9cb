/* Between a simulation and a checkpoint, with no run's directory involved. Every call is collective
 * unless it says otherwise. */
#ifndef BL_RUN_SNAPSHOT_H
#define BL_RUN_SNAPSHOT_H

#include "io/checkpoint.h"
#include "run/simulation.h"

/* Writes the state, the clock and the totals to `path`, creating its folder. A checkpoint of that
 * name is replaced once the new one is whole. Any other file of that name is BL_BAD_INPUT. */
bl_status bl_simulation_save(const bl_simulation *simulation, const char *path, bl_error *error);

/* Goes on from a checkpoint of the same problem, given by its file or by its run's directory. After
 * BL_BAD_INPUT about the file, the simulation is as it was. */
bl_status bl_simulation_load(bl_simulation *simulation, const char *name, bl_error *error);

/* Local. Parses the deck of a checkpoint that was read from `path`, and refuses it if its physics
 * is not that of `deck`. The caller releases `stored`, which is NULL after a failure. */
bl_status bl_snapshot_deck(const bl_deck *deck, const char *path, const bl_checkpoint *checkpoint,
                           bl_deck **stored, bl_error *error);

/* Once the checkpoint has filled the field: brings its counters up to the present format, and sets
 * the simulation's clock and totals from them. */
bl_status bl_snapshot_resume(bl_simulation *simulation, bl_checkpoint *checkpoint, bl_error *error);

#endif
