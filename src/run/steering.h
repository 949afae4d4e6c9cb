/* Steering commands: the one way back from a pipeline or a Live client to the run. */
#ifndef BL_RUN_STEERING_H
#define BL_RUN_STEERING_H

#include "deck/deck.h"

typedef enum { BL_STEER_MOVE, BL_STEER_INTERVAL, BL_STEER_CHECKPOINT, BL_STEER_STOP } bl_steer_verb;

typedef struct {
    bl_steer_verb verb;
    char product[BL_NAME_SIZE], axis[BL_NAME_SIZE]; /* of a move */
    double value;                                   /* finite; an interval is positive */
} bl_steering;

/* Pure. Reads one of
 *     move PRODUCT AXIS VALUE  |  interval VALUE  |  checkpoint  |  stop
 * and fails with BL_BAD_INPUT on anything else. Whether the names exist is for the caller. */
bl_status bl_steering_parse(const char *text, bl_steering *command, bl_error *error);

/* The same, where the VALUE of the axis `species` may also be the name of one of the deck's. */
bl_status bl_steering_parse_for(const bl_deck *deck, const char *text, bl_steering *command,
                                bl_error *error);

#endif
