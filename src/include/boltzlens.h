/* Boltzlens as a library, for C and C++.
 *
 *   bl_output     gives a solver of your own our products, VTK series, pipelines and Live.
 *   bl_transport  is our solver, driven by your program or coupled to it.
 *   bl_run_deck   is the command `boltzlens run`.
 *
 * MPI must be running. A collective call is made by every rank of the object's communicator, and
 * gives them all the same status and message. No call exits or aborts, and objects share nothing.
 * The last argument of a call receives the message, and may be NULL.
 *
 * There are three exceptions. A NULL object or a null communicator is refused only on the rank that
 * passed it, which has no way to tell the others. A failure of MPI itself goes to the error handler
 * of your communicator. With catalyst.mode = inline, ParaView runs in your process, which it can
 * crash, and only one object can start it.
 *
 * A struct that begins with `size` may gain members in later releases. Set that member to the
 * struct's sizeof, and zero what you do not need. */

/* The parts of Boltzlens that are built without MPI take this first section alone. */
#ifndef BOLTZLENS_STATUS_H
#define BOLTZLENS_STATUS_H

/* The values are also the program's exit statuses. */
typedef enum {
    BL_OK = 0,
    BL_FAILED = 1,          /* a full disk, no memory, a solver that cannot go on */
    BL_BAD_INPUT = 2,       /* an argument or the deck was refused */
    BL_PIPELINE_FAILED = 3, /* the products are whole, but pictures may be missing */
    BL_STOPPED = 4          /* stopped early, on request */
} bl_status;

typedef struct {
    char message[1024];
} bl_error;

#endif

#if !defined(BOLTZLENS_H) && !defined(BOLTZLENS_STATUS_ONLY)
#define BOLTZLENS_H

#include <mpi.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BL_API __attribute__((visibility("default")))

/* "MAJOR.MINOR.PATCH" of the library that was loaded. */
BL_API const char *bl_version(void);

/* ---- Common to both uses ---- */

/* What to do with the deck's output directory. */
typedef enum {
    BL_FILES_NEW = 0,       /* write there, unless it already holds a run */
    BL_FILES_OVERWRITE = 1, /* replace any run that it holds */
    BL_FILES_CONTINUE = 2,  /* keep its frames before first_frame */
    BL_FILES_NONE = 3       /* write nothing and run no pipelines; products can still be fetched */
} bl_files;

/* Only rank 0's is read. Zero what you do not need. Nothing here is used after the call returns. */
typedef struct {
    /* The deck is deck_text or, if that is NULL, the file deck_path. With both, the path only names
     * the deck and anchors the relative paths in it. */
    const char *deck_path, *deck_text;
    const char *const *overrides; /* "section.key=value", ..., NULL; or NULL for none */
    bl_files files;
    int first_frame; /* with BL_FILES_CONTINUE, the index of the next frame */
} bl_setup;

/* A copy of one array of a product, with its grid. */
typedef struct {
    double time;
    int dims;               /* 0 to 3 */
    const char *axis[3];    /* the names; NULL beyond dims */
    int cells[3];           /* 1 beyond dims */
    const double *edges[3]; /* [cells + 1]; NULL beyond dims */
    int components;         /* 1, or 3 for a vector */
    const double *values;   /* [cells[2]][cells[1]][cells[0]][components]; means over cells */
} bl_data;

/* Local. Takes NULL. */
BL_API void bl_data_release(bl_data *data);

/* ---- In-situ output for a host code ---- */

typedef struct bl_output bl_output;

/* A grid in one of the solver's geometries, and where this rank keeps its part of f. Axes are in
 * the geometry's order, followed by energy if the deck adds it, and by species, which needs no
 * edges. Entries beyond the last axis are ignored. For any other grid, see bl_host_axis. */
typedef struct {
    /* The whole grid, the same on all ranks. It is copied. */
    const char *geometry; /* "slab", "spherical", "spherical_gr" or "axial" */
    int degree;           /* 0: cell means. 1 to 3: values at degree + 1 Gauss points an axis. */
    int cells[4];
    const double *edges[4]; /* [cells + 1], rising */

    /* This rank's cells. The ranks' blocks tile the grid, and some may be empty. */
    int first[4], count[4];

    /* In doubles, of either sign. Point q[a] of this rank's cell i[a], from 0 along each axis a, is
     *     f[sum over a of (i[a] * cell_stride[a] + q[a] * node_stride[a])]
     * If all are 0, f is the dense C array [i[0]][i[1]]...[q[0]][q[1]]... */
    int64_t cell_stride[4], node_stride[4];
} bl_layout;

/* One axis of a host's grid, and one index of its array. A grid has
 *
 *   space    "cartesian": any of x, y, z.  "cylindrical": r, and any of z, azimuth.
 *            "spherical": r, and any of theta, azimuth.
 *   angles   mu; or mu and phi; or direction, which is a list of directions.
 *
 * and may have energy and species. docs/how-to/library.md defines the angles. */
typedef struct {
    size_t size;
    const char *name;

    /* The whole axis, the same on all ranks. It is copied. */
    int cells;           /* or the number of ordinates, directions or species */
    int degree;          /* as in bl_layout; all that are above 0 must be equal */
    const double *edges; /* [cells + 1], rising; optional with ordinates; unused by the last two */
    /* For discrete ordinates in mu, phi or energy: [cells] rising points, and their positive
     * weights. Along direction, [cells][3] unit vectors. An angle's weights may have any sum. */
    const double *ordinates, *weights;

    /* This rank's cells. If both are 0 on every rank, each has the whole axis. */
    int first, count;

    /* As in bl_layout and bl_limiting. If all of a kind are 0, the array is a dense C array whose
     * indices are the cells along the axes as listed, and then likewise the nodes. */
    int64_t cell_stride, node_stride, limiter_stride;
} bl_host_axis;

/* What pipelines or a Live client have asked of the time loop since the last frame. */
typedef struct {
    double interval; /* a new time between frames, or 0 */
    bool checkpoint, stop;
} bl_requests;

enum { BL_BELOW_MIN = 1, BL_ABOVE_MAX = 2 };

/* What the host's limiter did in one stage. The entry of this rank's cell i[a] is at
 * sum over a of i[a] * stride[a] in each array; if all strides are 0, they are dense C arrays. */
typedef struct {
    const double *theta;         /* the scaling factor, in [0, 1]; 1 where it did nothing */
    const double *correction;    /* the largest change of a value; or NULL */
    const unsigned char *broken; /* BL_BELOW_MIN, BL_ABOVE_MAX or their sum; or NULL */
    int64_t stride[4];           /* after bl_output_new_on, the axes' limiter_stride is used */
} bl_limiting;

/* Collective. The deck needs only its products, [output], [catalyst] and any [metric]. The
 * communicator is duplicated. On failure *output is NULL. */
BL_API bl_status bl_output_new(MPI_Comm comm, const bl_setup *setup, const bl_layout *layout,
                               bl_output **output, bl_error *error);

/* Collective. The same for a grid of up to six axes and species, listed in any order. `coordinates`
 * is "cartesian", "cylindrical" or "spherical". The deck's problem.species names the species. */
BL_API bl_status bl_output_new_on(MPI_Comm comm, const bl_setup *setup, const char *coordinates,
                                  int n_axes, const bl_host_axis axes[], bl_output **output,
                                  bl_error *error);

/* Local, with no communication. Adds a stage to the next frame's limiter maps, so every rank calls
 * it as often as the others. On BL_BAD_INPUT it has added nothing. */
BL_API bl_status bl_output_limiter(bl_output *output, const bl_limiting *limiting, bl_error *error);

/* Collective. Reduces f to the products, writes them, and returns while the pipelines draw them.
 * f is read in place, and only during the call; an empty block's may be NULL. Time must rise from
 * frame to frame. `requests` may be NULL. */
BL_API bl_status bl_output_frame(bl_output *output, const double *f, double time, int64_t step,
                                 bl_requests *requests, bl_error *error);

/* Collective. Gives every rank an array of a product of the last frame, or NULL on failure. */
BL_API bl_status bl_output_product(bl_output *output, const char *product, const char *array,
                                   bl_data **data, bl_error *error);

/* Collective, before MPI_Finalize. Waits for the last pictures and frees the object. The status is
 * BL_PIPELINE_FAILED if a pipeline failed at any frame. Takes NULL. */
BL_API bl_status bl_output_release(bl_output *output, bl_error *error);

/* ---- Our solver ---- */

typedef struct bl_transport bl_transport;

typedef struct {
    double time, t_end;
    double dt; /* the full step */
    int64_t steps;
    double particles;       /* in the grid */
    double inflow, outflow; /* particles through the boundary since t = 0, both positive */
    double f_min, f_max;    /* of the stored values since t = 0 */
    uint64_t checksum;      /* of the state; the same on any number of ranks */
} bl_report;

/* Collective. Takes the initial data and, unless the files continue, the frame at t = 0. The
 * communicator is duplicated. On failure *transport is NULL. */
BL_API bl_status bl_transport_new(MPI_Comm comm, const bl_setup *setup, bl_transport **transport,
                                  bl_error *error);

/* Collective. Steps to exactly `time`, which may be the present one or lie beyond t_end, and takes
 * the deck's frames on the way. If steering stops it at a frame, the status is BL_STOPPED, and it
 * can be called again. `report`, filled with BL_OK and BL_STOPPED, costs two passes over the state;
 * it may be NULL. */
BL_API bl_status bl_transport_advance(bl_transport *transport, double time, bl_report *report,
                                      bl_error *error);

/* Collective. Gives every rank an array of a product at the present time, or NULL on failure. */
BL_API bl_status bl_transport_product(bl_transport *transport, const char *product,
                                      const char *array, bl_data **data, bl_error *error);

/* As bl_output_release. */
BL_API bl_status bl_transport_release(bl_transport *transport, bl_error *error);

/* ---- Coupling our solver to a host ----
 *
 * A place is a node of space or, for a host that gives and takes one value a cell, a cell of space.
 * Places are numbered in C order over the whole grid. An array's length tells which is meant.
 * Where the grid has no energy or no species axis, that index has one value. */

/* One axis of the solver's grid. The pointers are good until the object is released. */
typedef struct {
    size_t size;
    int cells;
    int nodes;            /* in a cell */
    int first, count;     /* this rank's cells */
    const double *edges;  /* [cells + 1] */
    const double *points; /* [cells * nodes], the nodes' coordinates */
    /* [cells * nodes]. A node of the grid holds f times the product of its axes' masses in
     * particles; in moving matter, times 1 + v mu as well. */
    const double *mass;
} bl_solver_axis;

/* Local. `name` is as in the deck, or "species". */
BL_API bl_status bl_transport_axis(bl_transport *transport, const char *name, bl_solver_axis *axis,
                                   bl_error *error);

/* The keys of the deck's [matter]. */
typedef enum {
    BL_MATTER_ABSORPTION = 0,
    BL_MATTER_EQUILIBRIUM = 1,
    BL_MATTER_SCATTERING = 2,
    BL_MATTER_SOURCE = 3
} bl_matter_key;

/* Collective. Replaces one of them by a copy of values[place][energy node][species], which is the
 * same on all ranks. The deck needs matter.from_host = on. */
BL_API bl_status bl_transport_set_matter(bl_transport *transport, bl_matter_key key,
                                         const double values[], int64_t length, bl_error *error);

/* Collective. Replaces the velocity, as a fraction of c, by one at the places, or at the edges of
 * the cells, or both; pass NULL and 0 for what you lack, and it is interpolated. They are the same
 * on all ranks. The deck also needs a matter.velocity, which may be 0. f is left as it is. */
BL_API bl_status bl_transport_set_velocity(bl_transport *transport, const double values[],
                                           int64_t length, const double at_edges[], int64_t edges,
                                           bl_error *error);

/* What the matter at each place has gained, in its own frame. Any array may be NULL. */
typedef struct {
    size_t size;
    int64_t places;
    double *particles; /* [place][species], counted as in bl_report */
    double *energy;    /* [place][species]: each particle times its energy */
    double *momentum;  /* [place][species][axis of space]: that, times its direction's component */
    double *spectrum;  /* [place][energy node][species]: the particles again */
} bl_matter_gain;

/* Collective. Fills the arrays, on every rank, with what collisions have exchanged in the steps
 * since the last such call. The deck needs matter.from_host = on. */
BL_API bl_status bl_transport_take_exchange(bl_transport *transport, const bl_matter_gain *gain,
                                            bl_error *error);

/* To round-off, particles = initial + inflow - outflow + from_matter + from_host. */
typedef struct {
    size_t size;
    double time;
    double particles, initial, inflow, outflow;
    double from_matter; /* added by collisions, net */
    double from_host;   /* added by setting the velocity or the state, and by steady solves */
    int frames;         /* so far: the first_frame with which to continue the files */
} bl_accounts;

/* Collective; one pass over the state. */
BL_API bl_status bl_transport_accounts(bl_transport *transport, bl_accounts *accounts,
                                       bl_error *error);

typedef struct {
    size_t size;
    int iterations;
    double residual, balance_error;      /* as in summary.json */
    double inflow, outflow, from_matter; /* particles in a unit of time */
} bl_solve_report;

/* Collective. Replaces the state by the steady one of the present matter, with the state as the
 * first guess, and sets the clock to `time`, which may be the present one. If that is after the
 * last frame, the answer is a frame. After a failure the state is as it was. `report` may be NULL.
 */
BL_API bl_status bl_transport_solve(bl_transport *transport, double time, bl_solve_report *report,
                                    bl_error *error);

/* Collective. f is a dense C array, as in bl_layout, of this rank's cells or, if every rank gives
 * that length, of the whole grid. A state that is set must lie within the bounds, and is limited.
 */
BL_API bl_status bl_transport_get_state(bl_transport *transport, double f[], int64_t length,
                                        bl_error *error);
BL_API bl_status bl_transport_set_state(bl_transport *transport, const double f[], int64_t length,
                                        bl_error *error);

/* Collective; only rank 0's path is read. A checkpoint has the state, the clock and the totals,
 * but neither the host's matter nor an exchange that was not yet taken. A path to load may also be
 * a run's directory, for its newest checkpoint. After loading an earlier state, frames resume once
 * the clock has passed the last one written. */
BL_API bl_status bl_transport_write_checkpoint(bl_transport *transport, const char *path,
                                               bl_error *error);
BL_API bl_status bl_transport_load_checkpoint(bl_transport *transport, const char *path,
                                              bl_error *error);

/* ---- A whole run ---- */

/* Collective. Runs the deck as `boltzlens run` does, with its progress lines, summary, history and
 * checkpoints. BL_FILES_CONTINUE restarts from the newest checkpoint. Signals are left alone, but
 * a handler or another thread may set *stop, on any rank, to a signal's number; the run then writes
 * a checkpoint and returns BL_STOPPED. `stop` may be NULL. */
BL_API bl_status bl_run_deck(MPI_Comm comm, const bl_setup *setup, const volatile int *stop,
                             bl_error *error);

/* Collective. Reads the deck, and copies its output.directory to `path`, which has `size` bytes. */
BL_API bl_status bl_deck_directory(MPI_Comm comm, const bl_setup *setup, char *path, size_t size,
                                   bl_error *error);

/* ---- For other languages ---- */

/* The same calls with a communicator's Fortran handle, or NULL for MPI_COMM_WORLD. */
BL_API bl_status bl_output_new_f(const MPI_Fint *comm, const bl_setup *setup,
                                 const bl_layout *layout, bl_output **output, bl_error *error);
BL_API bl_status bl_output_new_on_f(const MPI_Fint *comm, const bl_setup *setup,
                                    const char *coordinates, int n_axes, const bl_host_axis axes[],
                                    bl_output **output, bl_error *error);
BL_API bl_status bl_transport_new_f(const MPI_Fint *comm, const bl_setup *setup,
                                    bl_transport **transport, bl_error *error);
BL_API bl_status bl_run_deck_f(const MPI_Fint *comm, const bl_setup *setup,
                               const volatile int *stop, bl_error *error);
BL_API bl_status bl_deck_directory_f(const MPI_Fint *comm, const bl_setup *setup, char *path,
                                     size_t size, bl_error *error);

#ifdef __cplusplus
}
#endif

#endif
