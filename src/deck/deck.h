/* A deck, read and validated: everything that the user asked for, with defaults filled in. */
#ifndef BL_DECK_DECK_H
#define BL_DECK_DECK_H

#include "base/error.h"
#include "deck/formula.h"
#include "deck/metric.h"
#include "deck/space.h"

#include <mpi.h>
#include <stddef.h>
#include <stdint.h>

/* Where the values that enter through a face come from. */
typedef enum { BL_INFLOW, BL_MIRROR, BL_PERIODIC } bl_boundary;

/* The species axis has edges at -0.5, 0.5, 1.5 and so on. */
typedef struct {
    double min, max;
    int cells;
    double *edges;           /* [cells + 1], strictly rising, exactly min and max at the ends */
    bl_formula *inflow[2];   /* at the min and the max face, never NULL */
    bl_boundary boundary[2]; /* if one is periodic, so is the other */
} bl_deck_axis;

typedef struct {
    char name[BL_NAME_SIZE];
    double multiplicity, lepton_number;
} bl_deck_species;

/* A name is NULL where the deck gives none, and its factor is then 0. */
typedef struct {
    const char *length, *time, *energy;
    double centimetres, seconds, ergs; /* in one unit of each */
    double light_speed;                /* in the deck's units; 1 unless it names a unit of time */
} bl_units;

/* Each formula is NULL unless the deck gives it. The first four may use any axis but the angles,
 * and t. The velocity may use axis 0 alone. */
typedef struct {
    bl_formula *absorption, *equilibrium, *scattering, *source, *velocity;
    bool from_host; /* a program may replace them between steps, so none is taken to stay 0 */
} bl_deck_matter;

enum { BL_MAX_TABLE_AXES = 5 };

/* A [table.NAME]. Of one that is absent, only the names and the hash are known. */
typedef struct {
    const char *name, *file, *values;
    bool absent;   /* its file was not read */
    uint64_t hash; /* of its numbers; the resolved deck writes it as 16 hexadecimal digits */
    int dims;
    struct {
        const char *name;
        int count;
        double min, max;
    } axis[BL_MAX_TABLE_AXES];
    double min, max; /* of the values */
} bl_deck_table;

typedef enum { BL_RULE_SHARP, BL_RULE_PAPER } bl_rule;

typedef struct {
    int degree;
    bl_rule rule;
    double cfl;
    bool limiter;
    double f_min, f_max; /* `none` is an infinity */
    double tolerance;    /* of a steady solve */
} bl_scheme;

typedef enum {
    BL_SLICE,
    BL_ANGULAR_MOMENTS,
    BL_ENERGY_MOMENTS,
    BL_INTEGRAL,
    BL_LIMITER_MAP,
    BL_MATTER_MAP,
    BL_EXCHANGE,
    BL_CLOSURES,
    BL_CROSSING
} bl_product_kind;

/* A key that only pipelines read. It travels in the product's field data under its own name. */
typedef struct {
    const char *key;
    const char *text; /* NULL for a number */
    double number;
} bl_view_setting;

typedef struct {
    char name[BL_NAME_SIZE];
    const char *origin;  /* for messages: "sphere.ini:30: product.f" */
    const char *section; /* "product.f", for bl_deck_origin */
    bl_product_kind kind;
    const char *kind_name;
    unsigned fixed;         /* bit a: axis a is fixed... */
    double at[BL_MAX_AXES]; /* ...here. products/ checks it against the grid. */
    bool sample_point;
    int subdivide;
    unsigned over;      /* any axes for an integral, and the species for the other kinds */
    bool comoving;      /* energy_moments: the frame */
    int between[2];     /* crossing: two species, neither fixed nor in `over` */
    bl_formula *weight; /* integral; never NULL for one */
    unsigned keep;      /* limiter */
    bl_formula *curve;  /* a reference curve over the first remaining axis, or NULL */
    int n_views;
    bl_view_setting *views;
} bl_deck_product;

typedef enum { BL_BACKEND_AUTO, BL_BACKEND_LIBCATALYST, BL_BACKEND_PARAVIEW } bl_backend_choice;

/* What get_args() returns in a script: the words of catalyst.args, then those of its own key. */
typedef struct {
    int count;
    const char **word;
} bl_deck_args;

typedef struct {
    int n_pipelines;
    bl_deck_args *args; /* of each pipeline */
    char **pipelines;   /* a shipped name (no slash, no ".py") or an absolute path */
    const char *origin; /* of the pipelines, for messages: "sphere.ini:41: catalyst.pipelines" */
    bool live;
    const char *live_host;
    int live_port;
    bl_backend_choice backend;
    bool run_inline;
    bool skip_when_busy;
    double interval; /* a copy of output.interval */
} bl_deck_catalyst;

typedef struct {
    bool present;    /* the deck has the section */
    double interval; /* infinite when not given */
    int keep;
    double wall_limit; /* seconds; infinite when not given */
} bl_deck_checkpoint;

typedef struct {
    const char *name;      /* the file's name without folder or extension */
    const bl_space *space; /* the geometry's, with the deck's energy and species axes */
    double t_end;          /* 0 if a steady deck gives none */
    double mean_energy;
    bl_formula *initial;
    bl_formula *exact; /* or NULL */
    bl_metric *metric; /* NULL unless space->has_metric */
    bl_deck_axis axis[BL_MAX_AXES];
    bl_scheme scheme;
    bool steady;       /* problem.mode */
    const char *start; /* the absolute path in problem.start, or NULL */
    int n_species;     /* 0 if there is no species axis */
    bl_deck_species species[BL_MAX_SPECIES];
    bl_units units;
    bl_deck_matter matter;
    int n_tables;
    bl_deck_table *tables;

    const char *directory;
    double interval;
    bool vtk;
    int n_products;
    bl_deck_product *products;
    bl_deck_catalyst catalyst;
    bl_deck_checkpoint checkpoint;

    /* One for each key that can have no effect: "sphere.ini:7: scheme.tolerance: this has..." */
    int n_warnings;
    const char **warnings;

    /* The deck as resolved, in canonical UTF-8. It names its metric table BL_TABLE_FILE, whose
     * canonical text is `table_text` (NULL with no table), so the two run again from any folder. */
    const char *text;
    const char *table_text;

    struct bl_deck_storage *storage; /* owns all of the above */
} bl_deck;

#define BL_TABLE_FILE "metric_table.txt"

/* A resolved deck records each table's hash, and what its constants took from it. So it can be read
 * and compared with a table absent. A formula that needs that table then fails in bl_formula_try,
 * and an axis whose spacing needs it has no edges. */
typedef enum {
    BL_TABLES_REQUIRED,
    BL_TABLES_IF_PRESENT, /* a table with a recorded hash is absent if its file is gone */
    BL_TABLES_UNREAD      /* every table is absent */
} bl_table_need;

typedef struct {
    const char *path;       /* names the deck in messages, and anchors the files that it reads */
    const char *text;       /* the deck's bytes, or NULL to read `path` */
    size_t text_size;       /* 0 if `text` is terminated */
    const char *table_text; /* stands in for the file that metric.table names, or NULL */
    int n_overrides;
    const char *const *overrides;  /* "section.key=value"; the key follows the last dot */
    const bl_space *const *spaces; /* the geometries, NULL-terminated */
    /* Set when the grid and state come from elsewhere (a host code, a checkpoint): t_end, initial,
     * inflow and the axis sections are then optional, and so is problem.geometry, which is this.
     * A t_end that is left out is 0, and an axis with no keys has no cells and no edges. The space
     * may have an energy axis and a species axis already; problem.species names the species. */
    const bl_space *given_space;
    /* A resolved deck, or NULL. Its problem, definitions, axes and scheme fill in the keys that
     * this deck lacks, and so does its metric if this deck has none. The same on every rank. */
    const char *base_text;
    bl_table_need tables;
} bl_deck_source;

/* Local; needs no MPI. */
bl_status bl_deck_parse(const bl_deck_source *source, bl_deck **deck, bl_error *error);

/* Collective: only rank 0 reads files, and all ranks return the same status and message. */
bl_status bl_deck_new(const bl_deck_source *source, MPI_Comm comm, bl_deck **deck, bl_error *error);

void bl_deck_release(bl_deck *deck);

/* Where a key was set, for messages: "sphere.ini:31: product.f.cut". If it has no value, this is
 * where its section opens, or the deck's path. */
const char *bl_deck_origin(const bl_deck *deck, const char *section, const char *key);

/* Whether the deck or an override sets the key. A resolved deck sets its defaults too. */
bool bl_deck_is_given(const bl_deck *deck, const char *section, const char *key);

/* Fails, naming the key and both values, if the decks differ in anything that decides the state's
 * evolution: geometry, mode, species, units, grid, boundaries, metric, matter, data or scheme.
 * The tolerance may differ, and so may problem.start if the stored path no longer exists. */
bl_status bl_deck_same_physics(const bl_deck *stored, const bl_deck *deck, bl_error *error);

#endif
