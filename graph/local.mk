libtrodden_a_SOURCES += \
    graph/axis.c \
    graph/axis.h \
    graph/axis_search.c \
    graph/axis_search.h \
    graph/blocks.c \
    graph/blocks.h \
    graph/builder.c \
    graph/builder.h \
    graph/builder_part.h \
    graph/graph.c \
    graph/graph.h \
    graph/graph_edit.c \
    graph/graph_edit.h \
    graph/join.c \
    graph/join.h \
    graph/label.c \
    graph/label.h \
    graph/node_set.c \
    graph/node_set.h \
    graph/packed.h \
    graph/projection.h \
    graph/text_cache.c \
    graph/text_cache.h \
    graph/text_reader.c \
    graph/text_reader.h \
    graph/unpack.c \
    graph/unpack.h
