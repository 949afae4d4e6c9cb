/* The commands, one file each. MPI is running, every rank calls the command, and argv holds what
 * follows its name. On failure, main prints the message once and exits with the status. */
#ifndef BL_CLI_COMMANDS_H
#define BL_CLI_COMMANDS_H

#include "base/error.h"

bl_status bl_command_run(int argc, char **argv, bl_error *error);
bl_status bl_command_check(int argc, char **argv, bl_error *error);
bl_status bl_command_converge(int argc, char **argv, bl_error *error);
bl_status bl_command_extract(int argc, char **argv, bl_error *error);
bl_status bl_command_replay(int argc, char **argv, bl_error *error);
bl_status bl_command_bench(int argc, char **argv, bl_error *error);
bl_status bl_command_doctor(int argc, char **argv, bl_error *error);
bl_status bl_command_keys(int argc, char **argv, bl_error *error);

/* MPI is not running for this one, which becomes ParaView unless it fails. */
bl_status bl_command_view(int argc, char **argv, bl_error *error);

/* bl_seconds() before MPI started. */
double bl_program_started(void);

#endif
