libtrodden_a_SOURCES += \
    format/compression.c \
    format/compression.h \
    format/document.c \
    format/document.h \
    format/dtd.c \
    format/dtd.h \
    format/dtd_digest.c \
    format/dtd_digest.h \
    format/encoding.c \
    format/encoding.h \
    format/expat_memory.c \
    format/expat_memory.h \
    format/input.c \
    format/input.h \
    format/json_hints.c \
    format/json_hints.h \
    format/json_reader.c \
    format/json_reader.h \
    format/locator.c \
    format/locator.h \
    format/markup.c \
    format/markup.h \
    format/xml_reader.c \
    format/xml_reader.h
