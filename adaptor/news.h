/* The adaptor's state, and how the news from its host changes it. */
#ifndef BL_ADAPTOR_NEWS_H
#define BL_ADAPTOR_NEWS_H

#include "adaptor/adaptor.h"
#include "adaptor/link.h"
#include "base/file.h"

enum { BL_NOBODY = -1, BL_MOST_COMMANDS = 256 };

struct bl_adaptor {
    bl_engine_plan plan;
    char **scripts;   /* [n_scripts][BL_PATH_SIZE]; emptied once a script has failed */
    char **arguments; /* [n_scripts], as the plan has them */
    char directory[BL_PATH_SIZE], images[BL_PATH_SIZE], live[320], interval[32];
    char origin[512]; /* where the deck names the scripts, or empty */
    bool is_inline;

    bl_link link;
    int frame_file;
    bool ready, drawing, finishing;
    int running; /* the script that has control, n_scripts for Live, or BL_NOBODY */
    double running_since;
    int live_crashes;
    bl_error refusal;      /* why Catalyst or a script will not start, or empty */
    bool catalyst_absent;  /* it is Catalyst that will not */
    bool warned_of_frames; /* that one could not be passed on */

    char description[BL_DESCRIPTION_SIZE], busy_with[BL_NAME_SIZE + 16];
    bl_adaptor_counts counts;

    char commands[BL_MOST_COMMANDS][BL_COMMAND_SIZE]; /* a ring */
    int first_command, n_commands;
    bool warned_of_commands;
};

bl_status bl_news_open_link(bl_adaptor *adaptor, bl_error *error);

/* Takes in news for as long as `waiting` holds, up to `seconds`. False if a signal came. */
bool bl_news_await(bl_adaptor *adaptor, bool (*waiting)(const bl_adaptor *), double seconds);

const char *bl_news_busy_with(bl_adaptor *adaptor);

/* A frame that could not be passed on is a failure, shown and counted once. */
void bl_news_lose_frame(bl_adaptor *adaptor, const char *cause);

/* With the host gone, the frame that it was drawing counts as skipped. */
void bl_news_drop_frame(bl_adaptor *adaptor);

#endif
