#include "cli/commands/commands.h"
#include "cli/terminal.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static const CliCommand *const COMMANDS[] = {
    &serve_command, &load_command,   &query_command,   &profile_command, &status_command,
    &tune_command,  &log_command,    &replay_command,  &rules_command,   &delete_command,
    &check_command, &backup_command, &restore_command, &import_command,  &export_command};

static void write_help(FILE *out) {
    fputs("Usage: trodden COMMAND [OPTION]... [ARGUMENT]...\n\nA query daemon for large XML and "
          "JSON collections that learns its indexes.\n\nCommands:\n",
          out);
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++)
        fprintf(out, "  %-8s  %s\n", COMMANDS[i]->name, COMMANDS[i]->summary);
    fputs("\nTry: trodden query '//title' FILE.xml\n`trodden COMMAND --help` lists a command's "
          "options.\n",
          out);
}

static const CliCommand *find_command(Task *task, Text name) {
    const CliCommand *nearest = NULL;
    size_t best = 3;
    for (size_t i = 0; i < COUNT_OF(COMMANDS); i++) {
        if (text_is(name, COMMANDS[i]->name))
            return COMMANDS[i];
        size_t distance = text_distance(name, text_of(COMMANDS[i]->name), best);
        if (distance < best)
            nearest = COMMANDS[i];
        best = MIN(best, distance);
    }
    if (nearest)
        task_fail(task, ERROR_USAGE, "there is no command \"%.*s\"; did you mean %s?",
                  TEXT_BRIEF(name), nearest->name);
    task_fail(task, ERROR_USAGE, "there is no command \"%.*s\"", TEXT_BRIEF(name));
}

typedef struct {
    int count;
    char **arguments;
    const CliCommand *command;
    int status;
} Program;

static void run(Task *task, void *context) {
    Program *program = context;
    Text first = text_of(program->arguments[1]);
    if (text_is(first, "--version")) {
        puts("trodden " PACKAGE_VERSION);
    } else if (text_is(first, "--help") || text_is(first, "-h") || text_is(first, "help")) {
        if (program->count > 2)
            arguments_write_help(find_command(task, text_of(program->arguments[2])), stdout);
        else
            write_help(stdout);
    } else {
        program->command = find_command(task, first);
        Invocation invocation =
            arguments_read(task, program->command, program->count - 2, program->arguments + 2);
        if (arguments_value(&invocation, "help"))
            arguments_write_help(program->command, stdout);
        else
            program->status = program->command->run(&invocation);
    }
    if ((fflush(stdout) != 0 || ferror(stdout)) && !terminal_reader_is_gone())
        task_fail(task, ERROR_SYSTEM, "cannot write the output: %s", strerror(errno));
}

int main(int count, char **arguments) {
    if (count < 2) {
        write_help(stderr);
        return EXIT_USAGE;
    }
    memory_configure();
    umask(S_IRWXG | S_IRWXO); /* every file that trodden makes holds users' data */
    signal(SIGPIPE, SIG_IGN); /* a load goes on, and a check fails, whoever reads their output */
    signal(SIGXFSZ, SIG_IGN);
    Program program = {count, arguments, NULL, EXIT_SUCCESS};
    Error error;
    if (task_run(run, &program, &error))
        return program.status;
    terminal_note("trodden", "%s", error.message);
    if (error.code != ERROR_USAGE)
        return EXIT_FAILURE;
    fprintf(stderr, "See `trodden %s%s--help`.\n", program.command ? program.command->name : "",
            program.command ? " " : "");
    return EXIT_USAGE;
}
