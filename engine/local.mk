libtrodden_a_SOURCES += \
    engine/answer.c \
    engine/answer.h \
    engine/catalogue.c \
    engine/catalogue.h \
    engine/collection.c \
    engine/collection.h \
    engine/draft.c \
    engine/draft.h \
    engine/engine.c \
    engine/engine.h \
    engine/images.c \
    engine/images.h \
    engine/ingest.c \
    engine/ingest.h \
    engine/maintenance.c \
    engine/maintenance.h \
    engine/options.h \
    engine/rules.c \
    engine/rules.h \
    engine/settings.c \
    engine/settings.h \
    engine/snapshot.c \
    engine/snapshot.h \
    engine/tuning.c \
    engine/tuning.h \
    engine/writer.c \
    engine/writer.h
