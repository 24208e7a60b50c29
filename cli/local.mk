trodden_SOURCES += \
    cli/arguments.c \
    cli/arguments.h \
    cli/client.c \
    cli/client.h \
    cli/commands/commands.h \
    cli/commands/learning.c \
    cli/commands/loading.c \
    cli/commands/moving.c \
    cli/commands/profile.c \
    cli/commands/query.c \
    cli/commands/replay.c \
    cli/commands/rules.c \
    cli/commands/safety.c \
    cli/commands/serve.c \
    cli/loading/inputs.c \
    cli/loading/inputs.h \
    cli/loading/loader.c \
    cli/loading/loader.h \
    cli/loading/local_dtds.c \
    cli/loading/local_dtds.h \
    cli/loading/sender.c \
    cli/loading/sender.h \
    cli/loading/tally.c \
    cli/loading/tally.h \
    cli/main.c \
    cli/terminal.c \
    cli/terminal.h
