/* What the commands share in reading their arguments. Every rank reads them, with one result. */
#ifndef BL_CLI_ARGUMENTS_H
#define BL_CLI_ARGUMENTS_H

#include "deck/deck.h"

typedef enum {
    BL_FLAG_ALONE,    /* --overwrite */
    BL_FLAG_OPTIONAL, /* --restart or --restart=FILE */
    BL_FLAG_VALUE     /* --ranks N or --ranks=N */
} bl_flag_kind;

typedef struct {
    const char *name; /* with its dashes */
    bl_flag_kind kind;
    bool given;        /* set by bl_take_flags... */
    const char *value; /* ...and so is this, or left NULL */
} bl_flag;

/* Takes the flags out of argv, wherever they stand, and leaves the other words in order. An unknown
 * or repeated flag is BL_BAD_INPUT. After `--` there are no flags. */
bl_status bl_take_flags(int *argc, char **argv, int n_flags, bl_flag flags[], bl_error *error);

/* Leaves `value` alone if the flag was not given. */
bl_status bl_flag_integer(const bl_flag *flag, int least, int most, int *value, bl_error *error);

/* Collective. Reads the words DECK [section.key=value ...]. */
bl_status bl_load_deck(int argc, char **argv, MPI_Comm comm, bl_deck **deck, bl_error *error);

#endif
