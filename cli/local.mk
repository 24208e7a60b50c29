trodden_SOURCES += \
    cli/arguments.c \
    cli/arguments.h \
    cli/client.c \
    cli/client.h \
    cli/commands/commands.h \
    cli/commands/learning.c \
    cli/commands/loading.c \
    cli/commands/profile.c \
    cli/commands/query.c \
    cli/commands/replay.c \
    cli/commands/rules.c \
    cli/commands/safety.c \
    cli/commands/serve.c \
    cli/inputs.c \
    cli/inputs.h \
    cli/loader.c \
    cli/loader.h \
    cli/local_dtds.c \
    cli/local_dtds.h \
    cli/main.c \
    cli/terminal.c \
    cli/terminal.h
