/* Takes a run's directory back to an earlier moment, or empties it of the run. Only files in the
 * manifest go. One rank only. */
#ifndef BL_IO_PRUNE_H
#define BL_IO_PRUNE_H

#include "io/manifest.h"

/* What stays of the run that a directory holds. */
typedef struct {
    int frames;    /* those before this one */
    int64_t steps; /* the checkpoints up to this step. With -1 only the deck stays. */
    /* Later checkpoints were passed over as damaged, and are set aside and not removed. */
    bool later_are_damaged;
} bl_cut;

/* Changes nothing. Fails if a folder would not let its files be removed. */
bl_status bl_prune_check(const bl_manifest *manifest, const bl_cut *cut, bl_error *error);

/* Writes the manifest, and then removes files in an order that leaves a run to restart wherever a
 * kill falls. The deck and its metric table stay for the caller to replace: the next run may have
 * been read from them. */
bl_status bl_prune(bl_manifest *manifest, const bl_cut *cut, bl_error *error);

#endif
