/* The subcommands, a file for each group. */
#pragma once

#include "cli/client.h"
#include "cli/loading/loader.h"

/* loading.c */
extern const CliCommand load_command;
extern const CliCommand delete_command;

/* What the OPTIONS_OF_READING say. */
LoadOptions commands_load_options(const Invocation *invocation);

/* Opens the daemon or store that the options name or, if operands from `first_path` on name files,
 * a store in memory that has them. `faults` gets how many of those could not be loaded.
 * `projection` may be NULL. */
Client *commands_open_with_files(const Invocation *invocation, size_t first_path,
                                 const Projection *projection, size_t *faults);

/* serve.c, query.c, replay.c, profile.c, rules.c */
extern const CliCommand serve_command;
extern const CliCommand query_command;
extern const CliCommand replay_command;
extern const CliCommand profile_command;
extern const CliCommand rules_command;

/* learning.c */
extern const CliCommand tune_command;
extern const CliCommand status_command;
extern const CliCommand log_command;

/* safety.c */
extern const CliCommand check_command;
extern const CliCommand backup_command;
extern const CliCommand restore_command;

/* moving.c */
extern const CliCommand import_command;
extern const CliCommand export_command;
