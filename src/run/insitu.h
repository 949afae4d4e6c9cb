/* In-situ output: turns a field into products, VTK series, Catalyst frames and the page, with one
 * call a frame. The field may come from any solver. Every call is collective over the field's
 * communicator, and gives the same result on all ranks, unless it says otherwise. */
#ifndef BL_RUN_INSITU_H
#define BL_RUN_INSITU_H

#include "adaptor/adaptor.h"
#include "include/boltzlens.h"
#include "io/directory.h"
#include "products/products.h"

typedef struct bl_insitu bl_insitu;

typedef struct {
    int frames;           /* the next frame's index */
    int frames_drawn;     /* the pipelines are known to be done with all before this one; rank 0 */
    int settled_failures; /* those that came no later than the last frame drawn; rank 0 */
    bl_adaptor_counts catalyst;                /* rank 0 */
    double products_seconds, catalyst_seconds; /* this rank's */
} bl_insitu_counts;

/* Local, and called on every rank about ten times a second while a frame waits for the pipelines;
 * `busy_with` is NULL except on rank 0. If it returns true on any rank, the wait ends. */
typedef bool bl_insitu_interrupt(void *context, const char *busy_with);

/* Checks that the products fit in memory, locks deck->directory if it exists and starts Catalyst,
 * writing nothing. The arguments must outlive the object; field->values may change between frames.
 */
bl_status bl_insitu_new(const bl_deck *deck, const bl_domain *domain, const bl_field *field,
                        bl_directory_mode mode, bl_insitu **insitu, bl_error *error);
void bl_insitu_release(bl_insitu *insitu);

/* Local. */
void bl_insitu_set_interrupt(bl_insitu *insitu, bl_insitu_interrupt *interrupt, void *context);

/* Local. For the limiter's tallies, and for saving and restoring. */
bl_products *bl_insitu_products(const bl_insitu *insitu);

/* Waits for Catalyst, which loads while the caller sets up, and for its check of the scripts. */
bl_status bl_insitu_ready(bl_insitu *insitu, bl_error *error);

/* Computes a frame and writes nothing, so that a product that cannot be made is refused before any
 * file is touched. It resets the limiter's tallies. */
bl_status bl_insitu_rehearse(bl_insitu *insitu, double time, int64_t step, bl_error *error);

/* Waits as bl_insitu_ready does, and makes the output directory ready for frame `next_frame`,
 * dropping any stored from there on. If the directory holds a run and no frame was rehearsed, that
 * is put off until the first frame has been computed. With BL_DIRECTORY_UNUSED it writes nothing,
 * and frames are kept in memory only. */
bl_status bl_insitu_open(bl_insitu *insitu, int next_frame, bl_error *error);

/* The same for a run, which also says what becomes of the stored checkpoints. */
bl_status bl_insitu_open_at(bl_insitu *insitu, bl_cut cut, bl_error *error);

/* Local. NULL but on rank 0, and with BL_DIRECTORY_UNUSED. */
const bl_directory *bl_insitu_directory(const bl_insitu *insitu);

/* Hands the stored frames from index `first` on to the pipelines, which a killed run left undrawn.
 */
void bl_insitu_redraw(bl_insitu *insitu, int first);

/* Takes a frame. With on_busy = wait it first lets the pipelines finish the previous one, and so
 * their commands take effect by this one. It returns while they draw. `census` is as for
 * bl_products_reduce. */
bl_status bl_insitu_frame(bl_insitu *insitu, double time, int64_t step, bl_census_taker *census,
                          bl_error *error);

/* Local. The latest frame; its products are on rank 0. Valid until the next is taken. */
const bl_frame *bl_insitu_last_frame(const bl_insitu *insitu);

/* With on_busy = wait, returns once the pipelines have drawn all that they were given. */
void bl_insitu_wait(bl_insitu *insitu);

/* Applies and logs the steering commands that have arrived, as each frame does too. A bad one is
 * reported and ignored. */
bl_status bl_insitu_steer(bl_insitu *insitu, double time, int64_t step, bl_error *error);

/* Local. What steering has asked since the last call. */
bl_requests bl_insitu_take_requests(bl_insitu *insitu);

/* Lets the pipelines draw the last frame and finalise. Once interrupted, or with on_busy = skip,
 * it gives a busy host ten seconds only. Returns BL_PIPELINE_FAILED if any pipeline failed. */
bl_status bl_insitu_drain(bl_insitu *insitu, bl_error *error);

/* Local. Rewrites the page: now, or only if enough time has passed for that to cost little, as
 * each frame does. A failure is a warning. */
void bl_insitu_write_page(bl_insitu *insitu, bool now);

/* Drains, then writes the page. */
bl_status bl_insitu_finish(bl_insitu *insitu, bl_error *error);

/* Local. */
bl_insitu_counts bl_insitu_get_counts(const bl_insitu *insitu);

#endif
